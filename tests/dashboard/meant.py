"""coldbus itself, which on SIGUSR1 also writes the screen that Textual means to the file named first."""

import asyncio
import signal
import sys
from pathlib import Path

from rich.cells import cell_len

from coldbus.cli import main
from coldbus.dashboard.app import Dashboard
from coldbus.terminal.ascii import to_ascii

target, ready = Path(sys.argv.pop(1)), Dashboard.on_mount


def dump(app):
    lines = [strip.text for strip in app.screen._compositor.render_strips()]
    lines = ["".join(to_ascii(c).ljust(cell_len(c)) for c in line) if app.console_mode else line for line in lines]
    target.write_text("\n".join(line.rstrip() for line in lines), encoding="utf-8")


def on_mount(app):
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, dump, app)
    ready(app)


Dashboard.on_mount = on_mount
main()
