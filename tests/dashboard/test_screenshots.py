import html
import re

import pytest

from tests.dashboard.screenshots import FOLDER, WALKS, pictures


def words(svg):
    return [html.unescape(text).replace("\xa0", " ") for text in re.findall(r">([^<>]+)</text>", svg)]


@pytest.mark.parametrize("walk", WALKS)
def test_each_screen_looks_like_its_screenshot(walk):
    taken = pictures(walk)
    assert taken
    for name, svg in taken.items():
        kept = (FOLDER / name).read_text(encoding="utf-8")
        advice = f"{name} has changed. If that is meant, run `make screenshots`."
        assert words(svg) == words(kept), advice
        assert svg == kept, advice
