"""HTML from templates, in which users' text is always escaped, and the component that shows it.

Controls are the browser's own, so they have labels and work by keyboard. A control's `name` is that
of a choice in the store, and so of a parameter in the URL.
"""

from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import panel as pn
import param
from bokeh.model import Model
from panel.custom import Children, JSComponent

from countycarbon_dashboard import wording
from countycarbon_dashboard.web.assets import asset, web_file

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("countycarbon_dashboard", ""),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(wording=wording, asset=asset, web_file=web_file, zip=zip)
_TEMPLATES.filters.update(number=wording.number, chance=wording.chance, covariate=wording.covariate)


def render(template: str, /, **values: Any) -> str:
    """Fill in a template, given by its path in this package."""
    return _TEMPLATES.get_template(template).render(values)


class Markup(JSComponent):
    """A block of HTML with the site's stylesheet. Setting `html` changes only what differs.

    Args:
        html: trusted HTML, from `render`.
        slots: Panel or Bokeh objects, each shown in the element whose `data-slot` is its key.
        on_choice: called with the name and the value of a control that the visitor has used.
    """

    html = param.String()
    slot_names = param.List(item_type=str)
    objects = Children()

    _esm = web_file("web/markup.js")

    def __init__(
        self,
        html: str = "",
        *,
        slots: Mapping[str, Any] | None = None,
        on_choice: Callable[[str, str], None] | None = None,
        **params: Any,
    ) -> None:
        slots = slots or {}
        super().__init__(
            html=html,
            slot_names=list(slots),
            objects=[pn.panel(content, margin=0) for content in slots.values()],
            **{"margin": 0, "sizing_mode": "stretch_width"} | params,
        )
        self._on_choice = on_choice

    def _handle_msg(self, data: Any) -> None:
        match data:
            case {"name": str(name), "value": str(value)} if self._on_choice:
                self._on_choice(name, value)


def search_once(component: type, panel_version: str) -> None:
    """Spare a component the search of all its figures that Panel before 1.11 makes on every change.

    That search is more than half of what a click costs, and only repeats tags that the first one set.
    Its method and its tag are private: if either is not found, Panel searches as it would without this.
    """
    name = "_patch_datamodel_ref"
    search = getattr(component, name, None)
    if search is None or tuple(map(int, panel_version.split(".")[:2])) >= (1, 11):
        return

    def unless_tagged(*arguments: Any, **options: Any) -> None:
        match arguments:
            case (Model(tags=tags), str(ref)) if f"__ref:{ref}" in tags:
                return
        search(*arguments, **options)

    setattr(component, name, staticmethod(unless_tagged))


search_once(Markup, pn.__version__)
