import random

import pytest

from coldbus.terminal.keys import KeyDecoder


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (b"\x1b[A\x1bOA\x1b[D\x1bOD", "up up left left"),
        (b"\x1b[5~\x1b[6~\x1b[H\x1b[4~\x1b[3~", "pageup pagedown home end delete"),
        (b"\t\x1b[Z\x1b[1;5C\x1b[[A\x1bOP", "tab shift+tab ctrl+right f1 f1"),
        (b"\x08\x7f\x0c", "backspace backspace ctrl+l"),
        (b"\r\n\r\0\r\n\n\x1bOM", "enter enter enter enter enter"),
        (b"\x1b\x1b[B\x1bq\x1b", "escape down escape q escape"),
        (b"\xffa\xc3b\xc3\xa9", "a b é"),
        (b"?/ -+Q", "question_mark slash space minus plus Q"),
        (b"\x1b[?1;2cx\x1b[99999999999ux\x1b[1", "x x"),
    ],
)
@pytest.mark.parametrize("step", [1, 100])
def test_keys_whole_or_byte_by_byte(data, names, step):
    decoder = KeyDecoder()
    keys = [key for at in range(0, len(data), step) for key in decoder.feed(data[at : at + step])]
    assert [key.key for key in keys + decoder.give_up()] == names.split()


def test_noise_is_survived_and_not_hoarded():
    rng, decoder = random.Random(0), KeyDecoder()
    for _ in range(500):
        decoder.feed(rng.randbytes(20) + rng.choice([b"", b"\x1b[", b"1" * 50, b"\x1b[" + b"1" * 50]))
        assert len(decoder.unfinished) < 40
