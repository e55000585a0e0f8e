"""Runs a command's coroutine, and ends it in good order on a signal."""

import asyncio
import functools
import signal
from collections.abc import Callable, Coroutine
from typing import Any

import click

from .. import loop

Command = Callable[..., Coroutine[Any, Any, int | None]]
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def runs(*, until_stopped: bool = False) -> Callable[[Command], Callable[..., int]]:
    """The coroutine returns the exit code. For one that runs `until_stopped`, a signal is a normal end."""

    def decorate(command: Command) -> Callable[..., int]:
        @functools.wraps(command)
        def run(*arguments: Any, **options: Any) -> int:
            try:
                return loop.run(_cancelled_by_signals(command(*arguments, **options))) or 0
            except asyncio.CancelledError:
                if until_stopped:
                    return 0
                raise click.Abort from None

        return run

    return decorate


async def _cancelled_by_signals(work: Coroutine[Any, Any, int | None]) -> int | None:
    task = asyncio.ensure_future(work)

    def cancel_once() -> None:
        if not task.cancelling():
            task.cancel()

    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:  # As under nohup.
            asyncio.get_running_loop().add_signal_handler(number, cancel_once)
    return await task
