"""Small screens that ask one thing."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from ...errors import InputError
from ..ink import NOTICE, PLAIN, STRONG, wrap
from ..page import Action, DocumentPage, Key, TablePage
from ..widgets import Column, Row


class WaitPage(DocumentPage):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def draw(self) -> None:
        self.document.show([(), *wrap(self._text, self.width)])


class QuestionPage(DocumentPage):
    """Only `y` agrees, so that one Enter too many never does."""

    heading = "Question"

    def __init__(self, question: str, verb: str, action: Action) -> None:
        super().__init__()
        self._question, self.verb, self._action = question, verb, action

    def draw(self) -> None:
        self.document.show([(), *wrap(self._question, self.width, NOTICE)])

    def keys(self) -> list[Key]:
        return [Key("y", f"yes, {self.verb}", lambda: _answer(self, self._action)), Key("n", "no", self.close)]


class ChoicePage(TablePage):
    def __init__(self, heading: str, options: Sequence[tuple[str, Action]], cursor: int = 0, note: str = "") -> None:
        super().__init__()
        self.heading, self._options, self._remark = heading, options, note
        self.table.cursor = cursor

    def draw(self) -> None:
        self.table.show_rows([Column("")], [Row([label], action) for label, action in self._options])

    def hint(self) -> tuple[str, str]:
        return self._remark, PLAIN

    def keys(self) -> list[Key]:
        return [Key("enter", "choose", lambda: _answer(self, self.table.item))]


def _answer(page: DocumentPage | TablePage, action: Action) -> None:
    """The action runs on the screen that asked."""
    dashboard = page.dashboard
    page.close()
    if dashboard.page:
        dashboard.page.perform(action)


class TickPage(TablePage):
    def __init__(
        self, heading: str, options: Sequence[Row], ticked: Collection[Any], done: Callable[[list[Any]], object]
    ) -> None:
        super().__init__()
        self.heading, self.options, self.ticked, self._done = heading, options, set(ticked), done

    def draw(self) -> None:
        rows = [
            row
            if row.is_heading
            else Row([("[x]", STRONG) if row.item in self.ticked else "[ ]", *row.cells], row.item)
            for row in self.options
        ]
        self.table.show_rows([Column("")] * max(len(row.cells) for row in rows), rows)

    def keys(self) -> list[Key]:
        return [
            Key("space", "tick", lambda: self.ticked.symmetric_difference_update([self.table.item])),
            Key("*", "all or none", self._tick_all),
            Key("enter", "go on", self._go_on),
        ]

    def _tick_all(self) -> None:
        items = {row.item for row in self.options if not row.is_heading}
        self.ticked = set() if items <= self.ticked else items

    def _go_on(self) -> object:
        if not self.ticked:
            raise InputError("Nothing is ticked. Space ticks the row under the cursor.")
        return self._done([row.item for row in self.options if row.item in self.ticked])
