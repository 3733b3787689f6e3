"""Small builders for the panel's widgets."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

_MOST_ROWS_SHOWN = 6


def button(text: str, action: Callable[[], object], tip: str = "") -> Any:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda: action())
    return widget


def combo() -> Any:
    """One that shrinks with the panel, however long its items are."""
    widget = QComboBox()
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return widget


def stack(owner: Any, *rows: Any) -> None:
    """Lay widgets out from top to bottom. A tuple is a row, in which a combo box stretches."""
    layout = QVBoxLayout(owner)
    layout.setContentsMargins(6, 6, 6, 6)
    for row in rows:
        layout.addWidget(side_by_side(*row) if isinstance(row, tuple) else row)


def side_by_side(*widgets: Any) -> Any:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, int(isinstance(widget, QComboBox)))
    return row


class Note(QLabel):
    """Plain text, so that a site's name is never read as HTML. It is hidden while empty."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(1)  # a long path must not widen the panel
        self.hide()

    def say(self, text: object, warning: bool = False) -> None:
        self.setText(str(text))
        self.setStyleSheet("background: #fbf1c0; color: #1c2430; padding: 4px" if warning else "")
        self.setVisible(bool(str(text)))


class Table(QTableWidget):
    """Read-only text, as tall as its first few rows."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.hide()

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.clear()
        self.setColumnCount(len(headings))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(
            [textwrap.fill(h, 14, break_long_words=False) for h in headings]
        )
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                if column:
                    item.setTextAlignment(right)
                self.setItem(row, column, item)
        self.resizeColumnsToContents()
        self.resizeRowsToContents()
        edges = self.horizontalHeader(), self.horizontalScrollBar()
        height = sum(self.rowHeight(row) for row in range(min(len(rows), _MOST_ROWS_SHOWN)))
        self.setFixedHeight(height + sum(edge.sizeHint().height() for edge in edges) + 4)
        self.setVisible(bool(rows))
