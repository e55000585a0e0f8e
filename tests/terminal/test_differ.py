"""Random edits and scrolls, replayed on pyte."""

import random

import pyte
import pytest
from rich.cells import cell_len
from rich.color import ColorSystem
from rich.segment import Segment
from rich.style import Style

from coldbus.terminal.cells import to_cells
from coldbus.terminal.differ import Differ
from tests.terminal.harness import beyond_vt100

WIDTH, HEIGHT = 30, 10
STYLES = ["none"] * 4 + ["bold", "reverse", "bold underline", "red", "bold red on blue", "on blue", "italic"]
TEXTS = ["a", "bc", "-18.5", " ", "   ", " " * 12, "冷", "蔵庫", "é", "─"]
COLOURS = {"": "default", "31": "red", "44": "blue"}


class Screen(pyte.Screen):
    def draw(self, data):
        """As real terminals do and pyte does not, destroy a wide character when half is overwritten."""
        for char in data:
            line, x = self.buffer[self.cursor.y], self.cursor.x
            end = x + cell_len(char)
            if not line[x].data:
                line[x - 1] = line[x - 1]._replace(data="!")
            if not line[end].data:
                line[end] = line[end]._replace(data="!")
            super().draw(char)


def assert_shown(screen, rows):
    for y, row in enumerate(rows):
        for x, (glyph, pen) in enumerate(row):
            char = screen.buffer[y][x]
            assert (char.data, char.bg) == (glyph, COLOURS[pen.background])
            assert (char.underscore, char.reverse) == ("4" in pen.attributes, "7" in pen.attributes)
            if glyph != " ":
                assert (char.bold, char.italics) == ("1" in pen.attributes, "3" in pen.attributes)
                assert char.fg == COLOURS[pen.foreground]


@pytest.mark.parametrize("console", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_terminal_ends_up_with_the_wanted_cells(seed, console):
    rng = random.Random(seed)

    def cells(count):
        segments = [Segment(rng.choice(TEXTS), Style.parse(rng.choice(STYLES))) for _ in range(count)]
        return to_cells(segments, console=console, colours=None if console else ColorSystem.STANDARD)

    differ, screen, sent = Differ(WIDTH, HEIGHT), Screen(WIDTH, HEIGHT), ""
    stream = pyte.Stream(screen)
    for _ in range(150):
        if rng.random() < 0.4:
            top, bottom, by = rng.randrange(3), HEIGHT - rng.randrange(3), rng.choice([-3, -1, 1, 2])
            band = differ._wanted[top:bottom]
            for y, row in enumerate(band[by:] + band[:by], top):
                differ.put(0, y, row)
        for _ in range(rng.randrange(4)):
            differ.put(rng.randrange(WIDTH + 1), rng.randrange(HEIGHT + 1), cells(rng.randrange(10)))
        cursor = rng.choice([None, (rng.randrange(WIDTH), rng.randrange(HEIGHT))])
        frame = differ.frame(cursor)
        stream.feed(frame)
        sent += frame
        assert_shown(screen, differ._wanted)
        assert cursor in (None, (screen.cursor.x, screen.cursor.y))
        assert differ.frame(cursor) == ""
    assert "\x1bM" in sent
    assert "\x1b[K" in sent
    assert not (console and beyond_vt100(sent.encode()))


@pytest.mark.parametrize("console", [False, True])
def test_any_text_keeps_its_width_and_loses_its_controls(console):
    rng = random.Random(0)
    alphabet = "a冷°\0\a\t\n\x1b\x7f\x9b\xad\u0301\u200d\u202e\u2028\ufe0f\ud800❄👩ß½⣿"
    for _ in range(2000):
        text = "a" + "".join(rng.choices(alphabet, k=5))
        row = to_cells([Segment(text)], console=console, colours=None)
        shown = "".join(glyph for glyph, _ in row)
        assert len(row) == cell_len(shown) == cell_len(text), ascii(text)
        assert shown.replace("\xad", "").isprintable()
        assert shown.isascii() or not console
