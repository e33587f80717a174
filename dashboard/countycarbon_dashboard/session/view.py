"""What every part of the page has in common."""

from collections.abc import Callable
from typing import Any

from panel.viewable import Viewer

from countycarbon_dashboard.session.store import Store


class View(Viewer):
    """A part of the page that follows one visitor's store until it is closed."""

    def __init__(self, store: Store, **params: Any) -> None:
        super().__init__(**params)
        self.store = store
        self._following: list[Any] = []

    def follow(self, callback: Callable[[], None], *names: str) -> None:
        """Call back once whenever any of the store's parameters `names` change."""

        def changed(*_: Any) -> None:
            # The change that closes this view is still delivered to it.
            if self._following:
                callback()

        self._following.append(self.store.param.watch(changed, list(names), precedence=1))

    def close(self) -> None:
        """Stop following, so that the store no longer keeps this view alive."""
        while self._following:
            self.store.param.unwatch(self._following.pop())
