"""The nearest ASCII character for any other, one for one, so that columns stay aligned."""

import unicodedata

_LOOKALIKES = {
    " ": "°░",
    "-": "‐‑‒–—―−▔",
    "|": "▏▎▍▌▋▊▉▐▕¦",
    "#": "█▓■◼▮",
    ":": "▒⋮",
    "+": "±▖▗▘▙▚▛▜▝▞▟",
    "<": "←⇐◀◁◂◄«‹≤⌫",
    ">": "→⇒▶▷▸►»›≥❯⇥",
    "^": "↑⇑⇧▲△▴⬆",
    "v": "↓⇓▼▽▾⬇",
    "/": "╱↗↙÷",
    "\\": "╲↘↖",
    "*": "•●◆◉★✓✔❄",
    "o": "○◯◇□⭘ø",
    "x": "×✕✖✗✘╳",
    "~": "…⋯≈",
    ".": "·∙",
    "'": "‘’‚′´",
    '"': "“”„″▀",
    "!": "⚠",
    "=": "≡",
}
_TABLE = {
    **{char: plain for plain, chars in _LOOKALIKES.items() for char in chars},
    **dict(zip("▁▂▃▄▅▆▇", "_.,-=+*", strict=True)),
    **dict(zip("ØßæÆœŒłŁđĐıµμΔ€⏎↵", "OsaAoOlLdDiuudE<<", strict=True)),
}


def to_ascii(char: str) -> str:
    """A printable ASCII character that stands for `char`, or `?`."""
    if char in _TABLE:
        return _TABLE[char]
    if "\u2500" <= char <= "\u257f":
        return _line(char)
    if "\u2800" <= char <= "\u28ff":
        return _braille(ord(char))
    base = "".join(part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part))
    return base if len(base) == 1 and " " <= base <= "~" else "?"


def _line(char: str) -> str:
    words = set(unicodedata.name(char).split())
    across = words & {"HORIZONTAL", "LEFT", "RIGHT"}
    upright = words & {"VERTICAL", "UP", "DOWN"}
    return "+" if across and upright else "|" if upright else "-"


def _braille(dots: int) -> str:
    """Charts plot with braille; keep the height of the dots."""
    high, middle, low = dots & 0x09, dots & 0x36, dots & 0xC0
    return ":" if high and low else "-" if middle else "'" if high else "." if low else " "
