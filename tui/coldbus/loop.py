"""The event loop that everything runs on."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


def new_loop() -> asyncio.AbstractEventLoop:
    """A loop with microsecond timers. epoll rounds every wait up to a millisecond, a quarter of the gap."""
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


def run(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)


def now() -> float:
    """Seconds on the loop's steady clock, which tests replace with a virtual one."""
    return asyncio.get_running_loop().time()
