"""The base of all algorithms. Processing and the dock both go through sections, snapshot and publish."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingParameterString
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from ...core.errors import Cancelled, InputError
from ...core.progress import Monitor, TimeLeft, Work
from ..common import subject_icon, tr
from ..layers.csv_sink import CsvSink
from ..layers.new_layers import leave_without_crs
from ..layers.sections import crs_to_store, is_placed
from ..manual import help_url
from ..setup.check import require_packages
from .inputs.definitions import OPTIONAL, Section
from .inputs.grid import ReadGrid
from .inputs.values import Values

# What the user can cause, and is told without a traceback.
EXPECTED_ERRORS = (InputError, OSError, MemoryError, QgsProcessingException)
_FOR_DOCK = {"dock": True}


class Explanation(str):
    """The text of an InputError, with the inputs that it is about."""

    inputs: tuple[tuple[str, ...], ...] = ()


def explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        text = Explanation(error)
        text.inputs = error.inputs
        return text
    if isinstance(error, MemoryError):
        return tr("There is not enough memory. Use a smaller grid or fewer threads.")
    if isinstance(error, OSError) and error.filename:
        return tr("'{}': {}. Finished realizations are kept; mend the cause and run again to resume.").format(
            error.filename, error.strerror
        )
    return str(error)


def destination_text(value: Any) -> str:
    """What a destination parameter names, in any of its forms."""
    value = getattr(value, "sink", value)
    return str((value.staticValue() if hasattr(value, "staticValue") else value) or "")


class Algorithm(QgsProcessingAlgorithm):
    key: ClassVar[str]  # the id after "georealize:"
    title: ClassVar[str]
    subject: ClassVar[str]  # the group in the toolbox
    summary: ClassVar[str]
    method_class: ClassVar[Any] = None  # the method that it runs, if any
    own_help: ClassVar[dict[str, str]] = {}  # by parameter, where the shared text is not true of this algorithm
    _without_crs: tuple[str, ...] = ()  # the destinations of such features
    _tables: tuple[CsvSink, ...] = ()

    @classmethod
    def for_dock(cls) -> Any:
        """An instance whose parameters are as they were declared, since the dock has no stored models to allow for."""
        return cls().create(_FOR_DOCK)

    def sections(self) -> list[Section]:
        """New parameter definitions, grouped as the dock shows them."""
        raise NotImplementedError

    def outputs(self) -> list[Any]:
        """New output definitions, besides those of the destination parameters."""
        return []

    def snapshot(self, values: Values) -> Work:
        """Copy what is needed from the layers, on their thread, and return the work for another thread."""
        raise NotImplementedError

    def snapshot_grid(self, values: Values) -> ReadGrid | None:
        """Like snapshot, but for the grid alone, which the dock outlines while the other fields may still be empty."""
        return None

    def publish(self, outcome: Any, context: Any, feedback: Any) -> dict[str, Any]:
        """The Processing results for what the work returned."""
        raise NotImplementedError

    def deliver(self, outcome: Any, context: Any, feedback: Any) -> dict[str, Any]:
        """Publish, and only if all of that went well, write the CSV files."""
        try:
            results = self.publish(outcome, context, feedback)
            for table in self._tables:
                table.finish()
            return results
        finally:
            self._tables = ()

    def begin(self, parameters: dict[str, Any], context: Any) -> Work:
        require_packages()
        return self.snapshot(Values(self, parameters, context))

    def parameterAsSink(self, parameters: Any, name: str, context: Any, fields: Any, *more: Any) -> Any:
        """Features without a CRS stay without one, where QGIS would put degrees. A CSV file waits for `deliver`."""
        if destination_text(parameters.get(name)).lower().endswith(".csv"):
            path = self.parameterAsOutputLayer(parameters, name, context)
            self._tables += (CsvSink(Path(path), fields),)
            return self._tables[-1], path
        if len(more) < 2 or is_placed(more[1]):
            return super().parameterAsSink(parameters, name, context, fields, *more)
        kind, crs, *flags = more
        crs = crs_to_store(crs, destination_text(parameters.get(name)))
        sink, destination = super().parameterAsSink(parameters, name, context, fields, kind, crs, *flags)
        self._without_crs += (destination,) if sink is not None else ()
        return sink, destination

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return tr(self.title)

    def group(self) -> str:
        return tr(self.subject)

    def groupId(self) -> str:
        return "".join(filter(str.isalpha, self.subject.lower()))

    def shortHelpString(self) -> str:
        return tr(self.summary)

    def icon(self) -> QIcon:
        return subject_icon(self.subject)

    def helpUrl(self) -> str:
        return help_url(self.key, self.subject)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.layout: list[tuple[str, list[str]]] = []
        for section in self.sections():
            self.layout.append((section.title, [definition.name() for definition in section.definitions]))
            for definition in section.definitions:
                if definition.name() in self.own_help:
                    definition.setHelp(tr(self.own_help[definition.name()]))
                # QGIS refuses a stored model that lacks a parameter, even one with a default, unless it is optional.
                if definition.metadata().get("added_later") and configuration != _FOR_DOCK:
                    definition.setFlags(definition.flags() | OPTIONAL)
                self.addParameter(definition if configuration == _FOR_DOCK else self._for_dialog(definition))
        for output in self.outputs():
            self.addOutput(output)

    def _for_dialog(self, definition: Any) -> Any:
        """QGIS's dialog crashes when it lists the fields of a raster, so those of a choice of any layer are typed."""
        parent = definition.type() == "field" and self.parameterDefinition(definition.parentLayerParameterName())
        if not parent or parent.type() != "layer":
            return definition
        typed = QgsProcessingParameterString(definition.name(), definition.description())
        typed.setFlags(definition.flags())
        typed.setHelp(definition.help())
        typed.setMetadata(definition.metadata())
        return typed

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._provider = self.provider()
        self._work: Work | str
        try:
            self._work = self.begin(parameters, context)
        except EXPECTED_ERRORS as error:
            # Raised here, it would not reach a calling script. Kept whole, its traceback would keep the layers.
            self._work = explain(error)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        work = self._work
        del self._work  # Processing keeps the algorithm long after the run; it need not keep the inputs
        try:
            if isinstance(work, str):
                raise InputError(work)
            results = self.deliver(work(_Feedback(feedback, self._provider)), context, feedback)
            for destination in self._without_crs:
                leave_without_crs(destination, context)
            return results
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled. What was finished is kept in the output.")) from None
        except EXPECTED_ERRORS as error:
            raise QgsProcessingException(explain(error)) from None


class _Feedback(Monitor):
    def __init__(self, feedback: Any, provider: Any = None) -> None:
        self.feedback, self.provider = feedback, provider
        self.time_left = TimeLeft()
        self.predicted = False

    def stage(self, name: str) -> None:
        self.current = name
        self.interlude(None)

    def interlude(self, name: str | None) -> None:
        self.feedback.setProgressText(tr(name or self.current))
        self.time_left, self.predicted = TimeLeft(), False

    def progress(self, fraction: float) -> None:
        self.feedback.setProgress(100 * fraction)
        # Every progress text becomes a line of the log, so the time is told once.
        if not self.predicted and (text := self.time_left.text(fraction)):
            self.feedback.pushInfo(tr("About {}").format(text))
            self.predicted = True

    def note(self, text: str) -> None:
        self.feedback.pushWarning(text)

    def inform(self, text: str) -> None:
        self.feedback.pushInfo(text)

    def cancelled(self) -> bool:
        unloaded = self.provider is not None and sip.isdeleted(self.provider)  # the plugin went in mid-run
        return bool(unloaded or self.feedback.isCanceled())
