"""The stored values of several controllers or snapshots of one model, side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .profile import Register
from .readings import interpret
from .snapshot import Snapshot


@dataclass(frozen=True)
class Row:
    register: Register
    texts: list[str | None]
    """One for each snapshot; None where a snapshot does not list the register."""
    odd: list[bool]
    """Which values stand out. With no majority, all do."""

    @property
    def differs(self) -> bool:
        return any(self.odd)


def meaning(register: Register) -> str:
    return register.text + (" (set at the keypad)" if register.kind == "setting" else "")


def compare(snapshots: Sequence[Snapshot]) -> list[Row]:
    """What only one side lists is no difference, since a file may list only some parameters."""
    profile = snapshots[0].profile
    rows = []
    for register in (*profile.of_kind("parameter"), *profile.of_kind("setting")):
        texts = [_text(snapshot, register) for snapshot in snapshots]
        ranking = Counter(text for text in texts if text is not None).most_common(2)
        if ranking:
            tied = len(ranking) == 2 and ranking[0][1] == ranking[1][1]
            odd = [text is not None and (tied or text != ranking[0][0]) for text in texts]
            rows.append(Row(register, texts, odd))
    return rows


def _text(snapshot: Snapshot, register: Register) -> str | None:
    if register.number not in snapshot.words:
        return "unsupported" if register.name in snapshot.unsupported else None
    return interpret(snapshot.profile, register, snapshot.words).text
