"""The rows of a form, and the boxes that hold them."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import (
    QApplication,
    QBoxLayout,
    QGroupBox,
    QLabel,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ....plugin.common import icon, tr
from .fields import width_to_show

ERROR_COLOUR = "#e5484d"
_MARGINS = (6, 2, 6, 4)  # of a box
_GAP = 6  # between a label and its field


def label_width(widget: Any) -> int:
    return int(widget.fontMetrics().averageCharWidth() * 18)


def lay_out() -> None:
    for _ in range(6):  # each level of nested layouts makes room in a pass of its own
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)


def result_box(title: str) -> tuple[Any, Any]:
    """A plain box for a page's own widgets, and its column."""
    box = QGroupBox(title)
    column = QVBoxLayout(box)
    column.setContentsMargins(*_MARGINS)
    return box, column


class Row(QWidget):
    """A field beside its label, or under it when what it holds needs the whole width."""

    def __init__(self, text: str, field: Any, stacks: bool = True) -> None:
        super().__init__()
        self._stacks = stacks and bool(text)
        self.field, self.label, self.marked = field, QLabel(text.replace("3-D", "3\u2011D"), self), False
        self.label.setWordWrap(True)
        self.label.setBuddy(field)
        self.label.setToolTip(field.toolTip())
        self.label.setFixedWidth(label_width(self))
        self.label.setVisible(bool(text))
        field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.line = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self.line.setContentsMargins(2, 1, 2, 1)
        self.line.setSpacing(_GAP)
        self.line.addWidget(self.label)
        self.line.addWidget(field, 1)
        self.unit: Any = None

    def show_unit(self, text: str) -> None:
        if self.unit is None:
            self.unit = QLabel(self)
            self.unit.setTextFormat(Qt.TextFormat.PlainText)
            self.line.addWidget(self.unit)
        self.unit.setText(text)
        self.unit.setVisible(bool(text))

    def fit(self) -> None:
        if not self._stacks or not self.isVisible():
            return
        stacked = width_to_show(self.field) > self.width() - label_width(self) - _GAP - 4
        self.label.setWordWrap(not stacked)
        self.label.setMaximumWidth(self.maximumWidth() if stacked else label_width(self))
        self.line.setDirection(QBoxLayout.Direction.TopToBottom if stacked else QBoxLayout.Direction.LeftToRight)
        self.line.setSpacing(0 if stacked else _GAP)

    def mark(self, marked: bool) -> None:
        """As the cause of an error."""
        if marked != self.marked:
            self.marked = marked
            self.label.setStyleSheet(f"QLabel {{ color: {ERROR_COLOUR}; font-weight: bold; }}" if marked else "")
            self.update()

    def resizeEvent(self, event: Any) -> None:
        self.fit()

    def showEvent(self, event: Any) -> None:
        self.fit()

    def paintEvent(self, event: Any) -> None:
        if self.marked:
            painter = QPainter(self)
            painter.setPen(QPen(QColor(ERROR_COLOUR), 3))
            painter.drawRect(self.rect())
            painter.end()


class Box(QgsCollapsibleGroupBoxBasic):
    """A box that folds. The button in its title shows the rows that few runs need."""

    switched = pyqtSignal()  # by its arrow or by that button

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.arrow, self._arrows = self.findChild(QToolButton), (icon("unfolded"), icon("folded"))
        self.arrow.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.arrow.setAccessibleName(tr("Fold or unfold: {}").format(title))
        self.arrow.installEventFilter(self)
        self.more = QToolButton(self)
        self.more.setCheckable(True)
        self.more.setAutoRaise(True)
        self.more.setAccessibleName(tr("More: {}").format(title))
        self.more.setStyleSheet("QToolButton { color: #2f8fd6; padding: 0 2px; }")
        body = QWidget()  # opening the box shows all its children; inside the body, rows can stay hidden
        outer, self.column = QVBoxLayout(self), QVBoxLayout(body)
        outer.setContentsMargins(4, 1, 4, 3)
        outer.addWidget(body)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.more.toggled.connect(self.switched)
        self.collapsedStateChanged.connect(self.switched)

    def offer_more(self, labels: list[str]) -> None:
        """The labels are those of the rows that only the button shows."""
        self.more.setText(tr("Fewer") if self.more.isChecked() else tr("More"))
        self.more.setToolTip("\n".join(labels))
        self.more.setVisible(bool(labels) and not self.isCollapsed())
        self._place_more()

    def unfold(self) -> None:
        self._fold(False)

    def _fold(self, folded: bool) -> None:
        """Without the scrolling that follows a click."""
        self.setScrollOnExpand(False)
        self.setCollapsed(folded)
        self.setScrollOnExpand(True)

    def showEvent(self, event: Any) -> None:
        """QGIS does not fold or unfold a box while it is hidden, as when a project fills in all pages."""
        super().showEvent(event)
        self._fold(self.isCollapsed())
        self.switched.emit()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._place_more()

    def _place_more(self) -> None:
        width = self.more.sizeHint().width()
        self.more.setGeometry(self.width() - width - 2, 0, width, self.fontMetrics().height() + 4)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """QGIS's own arrow is lost on a dark theme, and does not show that it has the focus."""
        if event.type() == QEvent.Type.Paint:
            if watched.icon().cacheKey() != (own := self._arrows[self.isCollapsed()]).cacheKey():
                watched.setIcon(own)
        elif event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            title = self.title().removeprefix("[ ").removesuffix(" ]")
            self.setTitle(f"[ {title} ]" if event.gotFocus() else title)
        return False
