"""The store and its links, without a browser."""

import errno
import gc
import os
import weakref
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from countycarbon import InputError
from countycarbon_dashboard.downloads import files
from countycarbon_dashboard.pages.explore.page import ExplorePage
from countycarbon_dashboard.pages.model.page import ModelPage
from countycarbon_dashboard.pages.regions.page import RegionsPage
from countycarbon_dashboard.pages.years.page import YearsPage
from countycarbon_dashboard.session.choices import CHOICES
from countycarbon_dashboard.session.store import Store


class FakeBackend:
    """A backend that has some fits ready; None stands for one that is still being made."""

    def __init__(self, *, read_only=False, **fits):
        self.ready, self.read_only = fits, read_only

    def resolve(self, dataset="", fit_id="", model=""):
        name = fit_id if fit_id in self.ready else next(iter(self.ready))
        fit = self.ready[name]
        record = SimpleNamespace(id=name, family=name, name=name, dataset=name, model="paper")
        return SimpleNamespace(
            record=record, fit=fit, study=fit and fit.study, status=None, error="", notice=""
        )

    def fits(self, dataset):
        return []

    def datasets(self):
        return list(self.ready)


def opened(fit, query=""):
    return Store(FakeBackend(only=fit), dict(parse_qsl(query)))


TEXTS = st.text(max_size=12) | st.sampled_from(
    [
        *(
            "",
            "2012",
            "2014",
            "2017",
            "1999",
            "RI",
            "CT",
            "09003",
            "9003,44007",
            "09001:44003",
            "44009:09001",
        ),
        *("kent", "tons/acre", "exceedance", "change", "eta:tcc", "-n", "trend", "3", "1e300", "-0.5", "pan"),
        *("1800,2200,2000,2400", "0,0,1,1", "nan,0,1,1", "rho_omega", "regions"),
    ]
)
NAMES = st.sampled_from([*CHOICES, "page", "find", "add", "remove", "unknown"])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(link=st.dictionaries(NAMES, TEXTS), actions=st.lists(st.tuples(NAMES, TEXTS), max_size=25))
def test_any_link_and_any_clicks_give_a_view_that_its_link_restores(new_england, link, actions):
    store = Store(FakeBackend(only=new_england), link)
    for name, text in actions:
        store.choose(name, text)

    selection, restored = store.selection, opened(new_england, store.query)

    assert (restored.selection, restored.query) == (selection, store.query)
    assert selection.period[0] < selection.period[1]
    assert set(selection.picked) <= set(selection.basemap.fips)
    assert all(selection.layer(key).values.shape[1] == len(selection.basemap.fips) for key in selection.maps)


def test_the_trace_can_return_to_the_density(new_england):
    store = opened(new_england, "trace=rho_omega")
    store.choose("trace", "mu")
    assert store.trace == "mu"


def test_runs_of_counties_are_short_and_keep_their_order(new_england):
    store = opened(new_england, "county=44007,9001,09003,09005,09007,nowhere,44007")
    assert store.counties == ("44007", "09001", "09003", "09005", "09007")
    assert store.query.endswith("county=44007,09001:09007")


def test_ids_with_separators_survive_a_link(districts, hostile_names):
    store = opened(districts)
    store.pick(["inner", hostile_names["id"]])
    assert opened(districts, store.query).counties == ("inner", hostile_names["id"])


def test_areas_with_one_name_can_be_told_apart(districts):
    store = opened(districts)
    store.choose("find", "Lake (inner)")
    assert store.counties == ("inner",)


def test_finding_a_county_elsewhere_leaves_the_state(new_england):
    store = opened(new_england, "state=RI")
    store.choose("find", "new")
    assert (store.counties, store.state) == (("44005",), "RI")
    store.choose("find", "Hartford County")
    assert (store.counties, store.state) == (("09003",), "")


def test_a_threshold_does_not_change_its_meaning_with_the_units(new_england):
    store = opened(new_england, "threshold=77")
    store.choose("units", "tons/acre")
    assert store.threshold is None


def test_choices_wait_for_the_fit_and_carry_over_where_they_apply(new_england, districts):
    backend = FakeBackend(first=None, second=districts)
    store = Store(backend, {"county": "44007", "year": "2014", "units": "tons/acre"})
    assert "county=44007" in store.query

    backend.ready["first"] = new_england
    store.refresh()
    assert (store.counties, store.selection.year) == (("44007",), 2014)

    store.show_fit("second")
    assert (store.counties, store.selection.year, store.units) == ((), 2020, "tons/acre")


def test_a_read_only_server_has_no_refit_page(new_england):
    store = Store(FakeBackend(read_only=True, only=new_england), {"page": "refit"})
    store.choose("page", "refit")
    assert store.page == "explore"


@pytest.mark.parametrize("page_class", [ExplorePage, YearsPage, RegionsPage, ModelPage])
def test_neither_the_store_nor_a_cache_keeps_a_closed_page_or_its_fit(new_england, page_class):
    store = opened(replace(new_england))
    page = page_class(store)
    page_is_alive, fit_is_alive = weakref.ref(page), weakref.ref(store.fit)

    page.close()
    del page
    gc.collect()
    assert not page_is_alive()

    del store
    gc.collect()
    assert not fit_is_alive()


def test_a_new_year_changes_only_the_yearly_columns(new_england):
    store = opened(new_england)
    page = ExplorePage(store)
    source = page.__panel__().objects[0].object.renderers[0].data_source
    before = dict(source.data)

    store.choose("year", "2013")

    assert {name for name, column in source.data.items() if column is not before[name]} == {
        "value0",
        "value1",
    }


def test_visitors_share_what_is_prepared(new_england):
    first, second = opened(new_england).selection, opened(new_england, "threshold=3&from=2015").selection
    assert first.layer("mean") is second.layer("mean")
    refitted = replace(new_england, study=replace(new_england.study))
    assert opened(refitted).selection.basemap is first.basemap


def test_a_failed_download_names_no_folder_of_the_server(new_england, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"^Cannot write trends\.csv on the server: No space"):
        files.make(opened(new_england).selection, "trends.csv")
