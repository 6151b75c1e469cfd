"""A pattern page whose typed targets can be filled in, by an example or from the project."""

from __future__ import annotations

from typing import Any

from .pattern_page import PatternPage, Preview
from .proportion_table import TARGET


class TargetPage(PatternPage):
    _waiting = ""  # targets for which the table has no rows yet: those come once the image is read

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        if self.preview is not None:
            self.table.edited.connect(self.preview.schedule)

    def parameters(self) -> dict[str, Any]:
        values = super().parameters()
        return {**values, "PROPORTIONS": self._waiting} if self._waiting and "PROPORTIONS" in values else values

    def fill(self, values: dict[str, Any]) -> None:
        self._waiting, self._previewed = values.get("PROPORTIONS") or "", None
        self._type("")
        super().fill(values)

    def _show(self, result: Preview | None, remark: str, error: bool = False) -> None:
        super()._show(result, remark, error)
        if result is not None and self._waiting and self._previewed is not None:
            waiting, self._waiting = self._waiting, ""
            self._type(waiting)

    def _type(self, text: str) -> None:
        typed = {code.strip(): share.strip() for code, _, share in (part.partition(":") for part in text.split(";"))}
        self.table.typed = {code: typed.get(f"{code:.9g}", "") for code in self.table.codes}
        if not self.table.locked:
            self.table._fill(TARGET, self.table.typed)
