"""What every part of the page has in common."""

from collections.abc import Callable, Mapping
from typing import Any

from panel.viewable import Viewer

from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.web.assets import web_file
from countycarbon_dashboard.web.markup import Markup, render


class View(Viewer):
    """A part of the page that follows one visitor's store until it is closed."""

    _markup: Markup

    def __init__(self, store: Store, **params: Any) -> None:
        super().__init__(**params)
        self.store = store
        self._following: list[Any] = []

    def __panel__(self) -> Markup:
        return self._markup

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


class Page(View):
    """A view whose template and style are the `page.html` and `page.css` in its own folder."""

    def _mount(self, slots: Mapping[str, Any]) -> None:
        self._folder = "/".join(type(self).__module__.split(".")[1:-1])
        style = web_file(f"{self._folder}/page.css")
        self._markup = Markup(slots=slots, on_choice=self.store.choose, stylesheets=[style])

    def _render(self, **values: Any) -> None:
        self._markup.html = render(f"{self._folder}/page.html", **values)
