"""The frame that every screen shares: title, the state of the whole line, a body, a message, and the keys."""

import inspect
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Input

from ..errors import ColdbusError, InputError
from ..text import printable
from . import banner
from .ink import ACCENT, FAINT, NOTICE, PLAIN, STRONG, fit, flow, length, line, wrap
from .widgets import Document, Lines, Table

if TYPE_CHECKING:
    from ..site.site import Site
    from .app import Dashboard
    from .session import Session

Action = Callable[[], object]
"""May return an awaitable. A ColdbusError from either becomes the page's message."""
_KEY_NAMES = {"enter": "Enter", "escape": "Esc", "space": "Space", "tab": "Tab", "left": "Left", "right": "Right"}


@dataclass(frozen=True)
class Key:
    key: str
    label: str
    """Empty for a key that only the help lists."""
    action: Action


@dataclass(frozen=True)
class _Prompt:
    accept: Callable[[str], object]
    check: Callable[[str], str]
    cancel: Action


class Page(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    ALLOW_SELECT = False
    heading = ""

    def __init__(self, body: Document) -> None:
        super().__init__()
        self._body, self._head, self._foot = body, Lines(), Lines()
        self._note, self._label = Lines(), Lines()
        self._input = Input(compact=True, max_length=200)
        self._prompt_row = Horizontal(self._label, self._input)
        self._prompt: _Prompt | None = None
        self._under_way: list[str] = []
        self._message: tuple[str, str] | None = None

    @property
    def dashboard(self) -> "Dashboard":
        return cast("Dashboard", self.app)

    @property
    def session(self) -> "Session":
        if not self.dashboard.session:
            raise InputError("No line is open. Go back and connect first.")
        return self.dashboard.session

    @property
    def site(self) -> "Site":
        return self.session.site

    @property
    def width(self) -> int:
        return self.app.size.width

    def draw(self) -> None:
        """Fills the body. Called twice a second, and after every key."""

    def keys(self) -> Sequence[Key]:
        return []

    def hint(self) -> tuple[str, str]:
        """Text and style for the message line, when there is no message."""
        return "", PLAIN

    def unsaved(self) -> str:
        """What would be lost by leaving."""
        return " ".join(self._under_way)

    @contextmanager
    def under_way(self, what: str) -> Iterator[None]:
        """Leaving the page would end this work, so it asks first."""
        self._under_way.append(what)
        try:
            yield
        finally:
            self._under_way.remove(what)

    def opened(self) -> object:
        """Called once, like a key's action."""
        return None

    def compose(self) -> ComposeResult:
        yield from (self._head, self._body, self._note, self._prompt_row, self._foot)

    def on_mount(self) -> None:
        self.perform(self.opened)

    def on_screen_resume(self) -> None:
        if session := self.dashboard.session:
            session.poller.focus(None)
        self.update()

    def on_document_resized(self) -> None:
        self.update()

    def update(self) -> None:
        if not self._foot.is_attached or self not in self.app.screen_stack[-1:]:
            return
        self.draw()
        self._head.show(banner.header(self.dashboard.session, self.dashboard.site_name, self.heading, self.width))
        text, style = self._message or self.hint()
        if not text and self.width < 80:
            text, style = "coldbus needs 80 columns. Widen the window.", NOTICE
        *first, last = wrap(text, self.width, style) or [()]
        more, spare = self._body.position, self.width - length(last) - 1
        self._note.show([*first, (*last, (fit(more if len(more) < spare else "", spare, right=True), FAINT))])
        keys = [Key("enter", "accept", str), Key("escape", "cancel", str)] if self._prompt else self._all_keys()
        labels = (line((_KEY_NAMES.get(key.key, key.key), ACCENT), f" {key.label}") for key in keys if key.label)
        self._foot.show(flow(labels, self.width))

    def _all_keys(self) -> list[Key]:
        own = list(self.keys())
        common = [Key("escape", "back", self.back)] if len(self.app.screen_stack) > 2 else []
        common += [*self.dashboard.keys(), Key("q", "" if common else "quit", self.dashboard.ask_to_quit)]
        return own + [key for key in common if all(key.key != other.key for other in own)]

    def on_key(self, event: events.Key) -> None:
        if self._prompt:
            if event.key == "escape":
                cancel = self._prompt.cancel
                self._end_prompt()
                self.perform(cancel)
            return
        event.stop()
        page = max(1, self._body.size.height - 2)
        moves = {"up": -1, "down": 1, "pageup": -page, "pagedown": page, "home": -(10**6), "end": 10**6}
        self._message = None
        if key := next((key for key in self._all_keys() if key.key in (event.key, event.character)), None):
            self.perform(key.action)
        elif event.key in moves:
            self.move(moves[event.key])
        self.update()

    def move(self, rows: int) -> None:
        self._body.move(rows)

    def perform(self, action: Action) -> None:
        with self._reporting():
            if inspect.iscoroutine(outcome := action()):
                self.run_worker(self._finish(outcome))

    async def _finish(self, work: Awaitable[object]) -> None:
        with self._reporting():
            await work

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except ColdbusError as error:
            self.say(str(error), NOTICE)
        except OSError as error:
            self.say(f"{error.filename or 'A file'} cannot be used: {error.strerror}.", NOTICE)
        self.update()

    def say(self, text: str, style: str = STRONG) -> None:
        """Stays until the next key."""
        self._message = (printable(text), style) if text else None
        self.update()

    def open(self, page: "Page") -> None:
        self.app.push_screen(page)

    def close(self) -> None:
        if self in self.app.screen_stack[-1:]:
            self.app.pop_screen()

    def back(self) -> None:
        if loss := self.unsaved():
            self.dashboard.confirm(f"{loss} Leave anyway?", "leave", self.close)
        else:
            self.close()

    def prompt(
        self,
        label: str,
        value: str,
        accept: Callable[[str], object],
        check: Callable[[str], str] = lambda _: "",
        cancel: Action = str,
    ) -> None:
        """Asks for a line of text. `check` runs at every key: it returns a remark, or raises to refuse."""
        self._prompt = _Prompt(accept, check, cancel)
        self._label.styles.width = length(line(label)) + 3
        self._label.show([line(" ", (f"{label}:", ACCENT))])
        self._prompt_row.display = True
        self._input.value = value
        self._input.select_all()
        self.set_focus(self._input)
        self._check(value)

    def _check(self, text: str) -> bool:
        assert self._prompt
        try:
            self.say(self._prompt.check(text), PLAIN)
        except ColdbusError as error:
            self.say(str(error), NOTICE)
            return False
        return True

    def on_input_changed(self) -> None:
        if self._prompt:
            self._check(self._input.value)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._prompt and self._check(event.value):
            accept = self._prompt.accept
            self._end_prompt()
            self.perform(lambda: accept(printable(event.value.strip())))

    def _end_prompt(self) -> None:
        self._prompt = self._message = None
        self._prompt_row.display = False
        self.set_focus(None)


class TablePage(Page):
    def __init__(self) -> None:
        self.table = Table()
        super().__init__(self.table)


class DocumentPage(Page):
    def __init__(self) -> None:
        self.document = Document()
        super().__init__(self.document)
