"""Lets a batch end well when its algorithm or model has an HTML output.

Processing's batch dialog lists such outputs without the time that its list of results requires, and so stops with an
error. Released algorithms have those outputs, and so have the models that users have stored with them.
"""

from __future__ import annotations

import time
from typing import Any


class BatchResults:
    """Gives the list a default for the time, until `shut_down`."""

    def __init__(self) -> None:
        try:
            from processing.core.ProcessingResults import resultsList
        except ImportError:  # Processing is off, so there are no batches
            self.results = None
            return
        self.results, add = resultsList, resultsList.addResult

        def add_result(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> Any:
            return add(icon=icon, name=name, timestamp=timestamp or time.localtime(), result=result)

        resultsList.addResult = add_result

    def shut_down(self) -> None:
        if self.results is not None:
            vars(self.results).pop("addResult", None)
