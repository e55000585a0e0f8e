import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.terminal.harness import Terminal


@pytest.fixture
def start(tmp_path):
    """Start the stand-in app, and wait for its first screen."""
    with ExitStack() as stack:

        def start(ready="count 0.", **options):
            argv = [sys.executable, Path(__file__).with_name("standin.py"), tmp_path]
            terminal = stack.enter_context(Terminal(argv, **options))
            terminal.wait_for(ready)
            return terminal

        yield start
