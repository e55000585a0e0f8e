"""Bytes from the keyboard as key events, however the line splits or garbles them."""

import codecs
import re

from textual._ansi_sequences import ANSI_SEQUENCES_KEYS
from textual.events import Key
from textual.keys import KEY_NAME_REPLACEMENTS, _character_to_key

ESCAPE = "\x1b"
_SEQUENCE_START = r"\x1b(?:\[\[|\[[0-?]{0,32}|O)"
_UNFINISHED = re.compile(rf"(?:{_SEQUENCE_START}|\x1b)\Z")
_TOKEN = re.compile(rf"{_SEQUENCE_START}[$@-~]?|.", re.DOTALL)


class KeyDecoder:
    def __init__(self) -> None:
        self.unfinished = ""
        """The start of an escape sequence, held until the rest comes or `give_up` is called."""
        self._utf8 = codecs.getincrementaldecoder("utf-8")(errors="ignore")
        self._previous = ""

    def feed(self, data: bytes) -> list[Key]:
        text = self.unfinished + self._utf8.decode(data)
        cut = held.start() if (held := _UNFINISHED.search(text)) else len(text)
        self.unfinished = text[cut:]
        keys: list[Key] = []
        for token in _TOKEN.findall(text[:cut]):
            # Enter is CR, LF, CR LF or CR NUL, as the terminal program pleases.
            if not (self._previous == "\r" and token in "\n\0"):
                keys += _keys("\r" if token == "\n" else token)
            self._previous = token
        return keys

    def give_up(self) -> list[Key]:
        """No more is coming: a lone ESC was the Escape key, and half a sequence was noise."""
        held, self.unfinished = self.unfinished, ""
        return _keys(held) if held == ESCAPE else []


def _keys(token: str) -> list[Key]:
    if token == ESCAPE:
        return [Key("escape", token)]
    known = ANSI_SEQUENCES_KEYS.get(token, token)
    if isinstance(known, tuple):
        return [Key(key.value, token if len(token) == 1 else None) for key in known]
    if isinstance(known, str) and len(known) == 1 and known.isprintable():
        name = known if known.isalnum() else _character_to_key(known)
        return [Key(KEY_NAME_REPLACEMENTS.get(name, name), known)]
    return []
