"""Terminals that vanish, stall or crawl, and apps that fail."""

import asyncio
import signal

import pytest
from textual.widgets import Input

from tests.terminal.harness import CTRL_C, VT100
from tests.terminal.standin import StandIn


@pytest.mark.parametrize("sighup", [True, False])
def test_a_dropped_link_lets_the_program_finish(start, tmp_path, sighup):
    (tmp_path / "hold").touch()
    terminal = start(controlling=sighup, env={"SAY_GOODBYE": "1"})
    terminal.hang_up()
    terminal.wait_until((tmp_path / "returned").exists)
    terminal.signal(signal.SIGHUP)
    terminal.signal(signal.SIGTERM)
    (tmp_path / "hold").unlink()
    assert terminal.wait_exit() == 0
    assert (tmp_path / "result").read_text() == "1 exit, None"


def test_sigterm_ends_the_app_and_restores_even_a_stalled_terminal(start, tmp_path):
    terminal = start()
    terminal.stall()
    terminal.send("n")
    terminal.signal(signal.SIGTERM)
    terminal.signal(signal.SIGHUP)
    assert terminal.wait_exit() == 0
    assert terminal.restored
    assert (tmp_path / "result").read_text() == "1 exit, None"


def test_a_stall_skips_frames_and_the_app_runs_on(start, tmp_path):
    terminal = start(env=VT100)
    terminal.stall()
    terminal.send("f")
    terminal.wait_until((tmp_path / "flooded").exists)
    before = len(terminal.output)
    terminal.resume()
    terminal.wait_for("count 20.")
    assert len(terminal.output) - before < 3 * 2500
    terminal.send(CTRL_C)
    assert terminal.wait_exit() == 0


@pytest.mark.parametrize(
    "options",
    [{"keys": "x"}, {"keys": "w"}, {"keys": "", "ready": "", "env": {"CRASH_AT_START": "1"}}],
    ids=str,
)
def test_a_failure_is_kept_and_not_printed(start, tmp_path, options):
    terminal = start(**{name: value for name, value in options.items() if name != "keys"})
    terminal.send(options["keys"])
    assert terminal.wait_exit() == 0
    assert terminal.restored
    assert terminal.output.endswith(b"\x1b[?1049l")
    assert (tmp_path / "result").read_text().endswith("ValueError('broken')")


def test_headless_runs_work_and_still_raise():
    app = StandIn(console=True)

    async def run():
        async with app.run_test() as pilot:
            await pilot.press("m", "ctrl+l", "a")
            field = app.screen.query_one(Input)
            assert (field.value, field.cursor_blink) == ("a", False)
            await pilot.press("escape", "x")

    with pytest.raises(ValueError, match="broken"):
        asyncio.run(run())
    assert isinstance(app.failure, ValueError)
