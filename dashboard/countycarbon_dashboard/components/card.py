"""What the boxes with forms and lists have in common."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from countycarbon import InputError
from countycarbon_dashboard.components.rewording import reworded
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.web.assets import web_file
from countycarbon_dashboard.web.markup import Markup, render

# Whatever reads files or whole tables runs here, and the page asks for the result.
BACKGROUND = ThreadPoolExecutor(2, thread_name_prefix="refit")


class Card:
    """A box on a page, in whose folder its `template` lies.

    Args:
        changed: to call when the whole page should be brought up to date.

    Attributes:
        problem: why the visitor's last action here was refused.
    """

    template: str

    def __init__(
        self, store: Store, changed: Callable[[], None], slots: Mapping[str, Any] | None = None
    ) -> None:
        self.store, self.backend, self._changed = store, store.backend, changed
        self.problem = ""
        styles = [web_file("components/form.css"), web_file(f"pages/{self.template.split('/')[1]}/page.css")]
        self.markup = Markup(slots=slots, on_choice=self._on_choice, stylesheets=styles)

    def update(self) -> bool:
        """Show how things stand, and say whether to ask again in a moment."""
        raise NotImplementedError

    def choose(self, name: str, text: str) -> None:
        """Act on a control. Both arguments come from the browser, and may be anything."""
        raise NotImplementedError

    def render(self, **values: Any) -> None:
        """Fill in the template."""
        self.markup.html = render(
            self.template, store=self.store, reworded=reworded, problem=self.problem, **values
        )

    def _on_choice(self, name: str, text: str) -> None:
        self.problem = ""
        try:
            self.choose(name, text)
        except InputError as error:
            self.problem = str(error)
        self._changed()
