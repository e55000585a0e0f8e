import os
import subprocess
import sys

import pytest

from coldbus.terminal.detect import is_serial

ASK = "import sys, coldbus.terminal.detect as d; print(d.wants_console(), 'textual' in sys.modules)"


@pytest.mark.parametrize(
    ("settings", "console"),
    [
        ("TERM=xterm LANG=C.UTF-8", False),
        ("TERM=vte-256color LANG=it_IT.utf8", False),
        ("TERM=linux LANG=C LC_CTYPE=C.UTF-8", False),
        ("TERM=vt220 LANG=C.UTF-8", True),
        ("TERM=vt100-nav LANG=C.UTF-8", True),
        ("TERM=dumb LANG=C.UTF-8", True),
        ("TERM=xterm LANG=C", True),
        ("TERM=xterm", True),
        ("TERM=xterm LANG=C.UTF-8 LC_ALL=POSIX", True),
        ("TERM=xterm LANG=de_DE.ISO-8859-1", True),
    ],
)
def test_term_and_locale(settings, console):
    env = dict(setting.split("=") for setting in settings.split())
    answer = subprocess.run([sys.executable, "-c", ASK], env=env, capture_output=True, text=True, check=True)
    assert answer.stdout == f"{console} False\n"


def test_serial_ttys_are_known_by_name(monkeypatch):
    serial = ["ttyS0", "ttyAMA0", "ttyUSB1", "ttymxc2", "ttyO0", "ttyGS0", "cu.usbserial-1"]
    for name in [*serial, "pts/3", "tty1", "tty", "ttys004"]:
        monkeypatch.setattr(os, "ttyname", lambda _, name=name: f"/dev/{name}")
        assert is_serial(1) == (name in serial)
