"""The keys, and what the marks mean."""

from ... import __version__
from ..ink import ACCENT, FAINT, STRONG, Line, fit, grid, line, wrap
from ..page import DocumentPage, Key

_SECTIONS = {
    "Everywhere": {
        "Arrows": "move; also PgUp PgDn Home End",
        "Enter": "open, edit or choose",
        "Esc": "back, or cancel",
        "y n": "answer a question",
        "/": "search or filter",
        "Space": "tick, pause or show more",
        "q": "quit",
        "Ctrl-L": "redraw the screen",
    },
    "For the room under the cursor": {
        "p": "parameters; w writes the edits",
        "c": "light, defrost, stand-by, clock",
        "h": "history chart and statistics",
        "s": "save a snapshot",
        "r": "snapshots: restore, compare, edit",
        "d": "compare with rooms of its model",
        "u": "undo the last parameter change",
        "e": "edit its name",
        "x": "on the overview: forget it",
        "m": "its model, when only listening",
    },
    "For the whole line": {
        "a": "alarm journal",
        "l": "log of every write",
        "t": "traffic and response times",
        "f": "on the overview: scan the line",
        "o": "other site, port or baud rate",
    },
    "Marks": {
        "( )": "an old value, not a live one",
        "[x]": "on",
        "*": "edited, or the odd one out",
        "SH": "superheat, not room temperature",
        "EH+2": "the worst alarm, and two more",
    },
}


class HelpPage(DocumentPage):
    heading = "Help"

    def draw(self) -> None:
        lines: list[Line] = []
        for title, entries in _SECTIONS.items():
            size = max(map(len, entries))
            items = [line((fit(key, size), STRONG), f" {text}") for key, text in entries.items()]
            lines += [line(" ", (title, ACCENT)), *grid(items, self.width, 39)]
        about = f"coldbus {__version__}. Independent of PEGO; tested on simulated controllers only."
        self.document.show([*lines, *wrap(about, self.width, FAINT)])

    def keys(self) -> list[Key]:
        return [Key("?", "", self.close)]
