import pytest
from bokeh.document import Document
from bokeh.model import Model
from bokeh.models import Div
from bokeh.plotting import figure

from countycarbon_dashboard.web.markup import Markup, search_once


def panel_like(name="_patch_datamodel_ref", tag="__ref:"):
    def search(cls, props, ref, *others):
        cls.searches += 1
        props.tags.append(tag + ref)

    return type("Component", (), {name: classmethod(search), "searches": 0})


@pytest.mark.parametrize(
    ("version", "private", "others", "searches"),
    [
        ("1.9.6", {}, (), 1),
        ("1.11.0rc1", {}, (), 3),
        ("1.9.6", {"name": "_renamed"}, (), 3),
        ("1.9.6", {"tag": "root:"}, (), 3),
        ("1.9.6", {}, (["html"],), 3),
    ],
)
def test_panel_searches_as_usual_unless_it_is_as_expected(version, private, others, searches):
    component, model = panel_like(**private), Div()
    search_once(component, version)
    for _ in range(3):
        getattr(component(), private.get("name", "_patch_datamodel_ref"))(model, "p1", *others)
    assert component.searches == searches


def test_new_html_reaches_the_browser_without_a_search_of_the_figures(monkeypatch):
    markup, searched = Markup("old", slots={"chart": figure()}), []
    model = markup.get_root(Document())
    monkeypatch.setattr(Model, "select", lambda self, selector: searched.append(self) or [])

    markup.html = "new"

    assert (model.data.html, searched) == ("new", [])
