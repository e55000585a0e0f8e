"""One module for each screen. A module is imported when its screen is first opened, so the first paints early."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .choices import ChoicePage as ChoicePage
    from .choices import QuestionPage as QuestionPage
    from .choices import TickPage as TickPage
    from .choices import WaitPage as WaitPage
    from .commands import CommandsPage as CommandsPage
    from .compare import ComparePage as ComparePage
    from .connect import ConnectPage as ConnectPage
    from .forms import LiveForm as LiveForm
    from .forms import SnapshotForm as SnapshotForm
    from .help import HelpPage as HelpPage
    from .history import HistoryPage as HistoryPage
    from .journal import JournalPage as JournalPage
    from .log import LogPage as LogPage
    from .overview import OverviewPage as OverviewPage
    from .panel import PanelPage as PanelPage
    from .restore import RestorePage as RestorePage
    from .review import ReviewPage as ReviewPage
    from .search import SearchPage as SearchPage
    from .sites import SitesPage as SitesPage
    from .snapshots import SnapshotsPage as SnapshotsPage
    from .traffic import TrafficPage as TrafficPage
else:

    def __getattr__(name: str) -> type:
        if not name.endswith(("Page", "Form")):
            raise AttributeError(name)
        module = "forms" if name.endswith("Form") else name.removesuffix("Page").lower()
        module = "choices" if module in ("choice", "question", "tick", "wait") else module
        return getattr(importlib.import_module(f".{module}", __name__), name)
