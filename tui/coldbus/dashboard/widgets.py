"""The three widgets that every screen is made of. Each repaints only the lines that changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from .ink import ACCENT, ALARM, ALARM_BAR, CURSOR, FAINT, PLAIN, STRONG, Line, Span, fit, line

_style = cache(Style.parse)


class Lines(Widget):
    """As high as its text."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[Line] = []

    def show(self, lines: Sequence[Line]) -> None:
        if len(lines) != len(self.lines):
            self.styles.height = len(lines)
        self._repaint(lines)

    def _repaint(self, lines: Sequence[Line]) -> None:
        changed = [y for y, (old, new) in enumerate(zip_longest(self.lines, lines)) if old != new]
        self.lines = lines
        if changed:
            self.refresh(*(Region(0, y, self.size.width, 1) for y in changed))

    def render_line(self, y: int) -> Strip:
        spans = self.lines[y] if y < len(self.lines) else ()
        base = self.rich_style
        strip = Strip([Segment(text, base + _style(style)) for text, style in spans])
        return strip.adjust_cell_length(self.size.width, base)


class Document(Lines):
    """Fills the screen's body, and scrolls."""

    def __init__(self) -> None:
        super().__init__()
        self.top = 0
        self.position = ""
        """Says that there is more, if there is."""

    def move(self, rows: int) -> None:
        self.top += rows

    def show(self, lines: Sequence[Line]) -> None:
        height = self.size.height
        self.top = max(0, min(self.top, len(lines) - height))
        self.position = _more(self.top, len(lines) - self.top - height)
        self._repaint(lines[self.top : self.top + height])


def _more(above: int, below: int) -> str:
    arrows = "↑" * (above > 0) + "↓" * (below > 0)
    return arrows and f"more {arrows}"


@dataclass(frozen=True)
class Column:
    title: str
    width: int = 0
    """Zero for as wide as its widest cell. Those columns give way when the screen is too narrow."""
    right: bool = False
    from_width: int = 0
    """The narrowest screen that shows it."""


@dataclass(frozen=True)
class Row:
    cells: Sequence[Span | str]
    item: Any = field(default=None, compare=False)
    is_heading: bool = False

    @classmethod
    def heading(cls, text: str) -> "Row":
        return cls([text], is_heading=True)


class Table(Document):
    def __init__(self) -> None:
        super().__init__()
        self.cursor = 0
        self._rows: Sequence[Row] = []

    @property
    def item(self) -> Any:
        """Of the row under the cursor."""
        return self._rows[self.cursor].item if self.cursor < len(self._rows) else None

    def move(self, rows: int) -> None:
        stops = [index for index, row in enumerate(self._rows) if not row.is_heading] or [0]
        target = self.cursor + rows
        if rows >= 0:
            self.cursor = next((index for index in stops if index >= target), stops[-1])
        else:
            self.cursor = next((index for index in reversed(stops) if index <= target), stops[0])

    def point_at(self, item: object) -> None:
        self.cursor = next((index for index, row in enumerate(self._rows) if row.item == item), self.cursor)

    def show_rows(self, columns: Sequence[Column], rows: Sequence[Row], below: Sequence[Line] = ()) -> None:
        """The cursor stays on its item when rows come and go. `below` gets the space that the rows leave."""
        item, self._rows = self.item, rows
        if item is not None and self.item != item:
            self.point_at(item)
        self.move(0)
        widths = _widths(columns, rows, self.size.width)
        head = [_layout(columns, widths, [(c.title, FAINT) for c in columns])] if any(c.title for c in columns) else []
        height = max(1, self.size.height - len(head))
        first = self.cursor - (self.cursor > 0 and rows[self.cursor - 1].is_heading)
        self.top = max(0, self.cursor - height + 1, min(self.top, first, len(rows) - height))
        self.position = _more(self.top, len(rows) - self.top - height)
        lines = []
        for index, row in enumerate(rows[self.top : self.top + height], self.top):
            spans = line(" ", (str(row.cells[0]), ACCENT)) if row.is_heading else _layout(columns, widths, row.cells)
            lines.append(_highlight(spans) if index == self.cursor and not row.is_heading else spans)
        self._repaint([*(head if rows else []), *lines, *below][: self.size.height])


def _widths(columns: Sequence[Column], rows: Sequence[Row], screen: int) -> list[int]:
    body = [line(*row.cells) for row in rows if not row.is_heading]
    widths = [
        0
        if screen < column.from_width
        else column.width or max([cell_len(column.title), *(cell_len(cells[index][0]) for cells in body)])
        for index, column in enumerate(columns)
    ]
    gap = _gap(screen)
    elastic = [index for index, column in enumerate(columns) if not column.width]
    spare = screen - 1 - sum(width + gap for width in widths if width) + gap
    while spare < 0 and elastic:
        widths[max(elastic, key=widths.__getitem__)] -= 1
        spare += 1
    # The last entry is the gap between columns, and the one before it takes what is left of the screen.
    return [*widths, max(0, spare), gap]


def _gap(screen: int) -> int:
    return 1 if screen < 100 else 2


def _layout(columns: Sequence[Column], widths: list[int], cells: Sequence[Span | str]) -> Line:
    *sizes, spare, gap = widths
    spans: list[Span] = []
    for column, width, (text, style) in zip(columns, sizes, line(*cells), strict=True):
        if width > 0:
            spans += (" " * (gap if spans else 1), PLAIN), (fit(text, width, column.right), style)
    return (*spans, (" " * spare, PLAIN))


def _highlight(spans: Line) -> Line:
    styles = {ALARM: ALARM_BAR, STRONG: f"{STRONG} {CURSOR}"}
    return tuple((text, styles.get(style, CURSOR)) for text, style in spans)
