"""The command line. Only `dashboard` reaches Textual, and only when a dashboard is opened."""

import contextlib
import io
import os
import sys
import tempfile
import traceback

import click

from ..errors import ColdbusError
from .dashboard import coldbus

CRASHED, INTERRUPTED = 70, 130


def main() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, open(os.devnull, "w", errors="replace"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    code = _exit_code()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it ends, and then exit with a code of its own.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)


def _exit_code() -> int:
    try:
        return int(coldbus.main(prog_name="coldbus", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return 2
    except click.Abort:
        return INTERRUPTED
    except ColdbusError as error:
        _complain(str(error))
        return error.exit_code
    except OSError as error:
        _complain(f"{error.filename or 'Input or output'}: {error.strerror or error}.")
        return 2
    except Exception as error:
        _complain(f"This is a fault in coldbus ({type(error).__name__}: {error}).{_keep_details()}")
        return CRASHED


def _complain(text: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(f"coldbus: {text}", err=True)


def _keep_details() -> str:
    try:
        descriptor, name = tempfile.mkstemp(prefix="coldbus-fault-", suffix=".txt")
        with os.fdopen(descriptor, "w") as file:
            traceback.print_exc(file=file)
    except OSError:
        return ""
    return f" Please report it, with the details in {name}."
