"""Asking for a file's name."""

import os
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from .page import Page


def home_relative(path: Path) -> str:
    home = Path.home()
    return f"~/{path.relative_to(home)}" if path.is_relative_to(home) and home != Path("/") else str(path)


def typed_path(text: str, folder: Path) -> Path:
    """A bare name is in `folder`. With a slash, it is a path as in the shell."""
    if not (text := text.strip()):
        raise InputError("Type a file name.")
    return Path(os.path.expanduser(text)) if "/" in text else folder / text


def ask_where(page: Page, suggestion: Path, save: Callable[[Path, bool], object]) -> None:
    """Calls `save` with the path, and with whether the user agreed to replace a file there."""

    def path_of(text: str) -> Path:
        path = typed_path(text, suggestion.parent)
        return path if path.suffix else path.parent / (path.name + suggestion.suffix)

    def accept(text: str) -> object:
        path = path_of(text)
        if not os.path.exists(path):
            return save(path, False)
        page.dashboard.confirm(f"{home_relative(path)} exists. Replace it?", "replace", lambda: save(path, True))
        return None

    page.prompt("Save as", suggestion.name, accept, lambda text: f"In {home_relative(path_of(text).parent)}")
