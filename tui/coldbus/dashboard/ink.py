"""Styled text as plain tuples: cheap to build and to compare, and never read as markup.

No state rests on colour alone. Each style that matters is also bold or reverse, and comes with a word.
"""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size

Span = tuple[str, str]
"""Text and its style."""
Line = tuple[Span, ...]

PLAIN, STRONG, FAINT = "", "bold", "dim"
ACCENT, HEADING = "bold cyan", "bold cyan underline"
ALARM, ALARM_BAR = "bold bright_red", "bold reverse bright_red"
NOTICE, NOTICE_BAR = "bold yellow", "bold reverse yellow"
CURSOR = "reverse"


def line(*parts: Span | str) -> Line:
    return tuple((part, PLAIN) if isinstance(part, str) else part for part in parts)


def length(spans: Line) -> int:
    return sum(cell_len(text) for text, _ in spans)


def fit(text: str, width: int, right: bool = False) -> str:
    """Exactly `width` cells. What is cut off says so."""
    spare = width - cell_len(text)
    if spare < 0:
        return set_cell_size(text, width - 1) + "…" if width > 0 else ""
    return " " * spare + text if right else text + " " * spare


def wrap(text: str, width: int, style: str = PLAIN, indent: str = " ") -> list[Line]:
    rows = textwrap.wrap(text, max(10, width - len(indent) - 1), break_on_hyphens=False)
    return [line(indent, (row, style)) for row in rows]


def flow(items: Iterable[Line], width: int, gap: str = "  ") -> list[Line]:
    """Items one after another, on as many lines as they need."""
    lines: list[Line] = []
    for item in items:
        if lines and length(lines[-1]) + len(gap) + length(item) <= width:
            lines[-1] += line(gap, *item)
        else:
            lines.append(line(" ", *item))
    return lines


def grid(items: Sequence[Line], width: int, column: int) -> list[Line]:
    """Items in columns that are at least `column` wide, read downwards."""
    count = max(1, (width - 1) // column)
    each, height = (width - 1) // count, -(-len(items) // count)
    padded = [(*item, (" " * (each - length(item)), PLAIN)) for item in items]
    return [line(" ", *(span for item in padded[row::height] for span in item)) for row in range(height)]


def bar(done: int, total: int, width: int = 20) -> str:
    full = width * done // max(1, total)
    return "█" * full + "·" * (width - full)
