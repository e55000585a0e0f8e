"""The manual's examples, so that they are tested as they are printed."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    return re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


(OWN_PROFILE,) = examples("adding-a-controller.md")
