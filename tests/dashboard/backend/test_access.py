"""Who sees and may change what. Fits are put into the cache beforehand, so no worker runs."""

import gc
import weakref
from dataclasses import replace

import pytest

from countycarbon import InputError
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.settings import DEFAULT_MODEL, MOST_IN_MEMORY


@pytest.fixture
def cached(study, quick_fit):
    """`cached(server, name)` has the first visitor make a fit, of a study of its own for each `number`."""

    def refit(server, name="", number=0, user="first"):
        own = replace(study, name=f"plots-{number}.csv")
        replace(quick_fit, study=own).save(server.path(own))
        return server.visitor(user).refit(own, model="paper", varying=["tcc"], name=name)

    return refit


def names(visitor):
    return [record.name for record in visitor.fits() if record.owner]


def test_a_fit_is_listed_for_its_owner_alone_also_after_a_restart(start, cached):
    record = cached(start(), "Mine")
    server = start()
    assert names(server.visitor()) == ["Mine"]
    stranger = server.visitor("second")
    assert names(stranger) == []
    assert record.dataset not in stranger.datasets()
    assert server.settled(record.id).fit.study.name == record.dataset


def test_a_link_lets_another_visitor_look_but_not_change(start, cached):
    server = start()
    record, guest = cached(server, "Mine"), server.visitor("second")
    assert guest.resolve(fit_id=record.id).fit is server.visitor().resolve(fit_id=record.id).fit is not None
    assert names(guest) == ["Mine"]
    for change in (guest.remove, guest.cancel, lambda fit_id: guest.rename(fit_id, "Theirs")):
        with pytest.raises(InputError, match="not yours"):
            change(record.id)


def test_two_visitors_share_the_draws_but_not_the_names(start, cached, home):
    server = start()
    first, second = cached(server, "Mine"), cached(server, "Theirs", user="second")
    assert first.id != second.id
    assert len(list(home.glob("fits/*.nc"))) == len(server.prepared) == 1
    server.visitor().remove(first.id)
    assert start().settled(second.id).fit
    server.visitor("second").remove(second.id)
    assert list(home.glob("fits/*")) == []


def test_notes_on_an_upload_reach_no_one_who_fits_the_same_data(start, study, quick_fit, fit_file):
    server = start(files=(fit_file,))

    def notes_seen(user, stored, asked):
        replace(quick_fit, study=stored).save(server.path(stored))
        record = server.visitor(user).refit(asked, model="paper", varying=["tcc"])
        return server.settled(record.id).fit.study.notes

    for user in ("first", "second"):
        own = replace(study, name="plots.csv", notes=(f"{user}.csv: ignored columns owner.",))
        assert notes_seen(user, own, own) == own.notes
    assert notes_seen("third", study, replace(study, notes=own.notes)) == study.notes


def test_the_same_request_again_is_the_same_fit(start, cached):
    server = start()
    assert cached(server).id == cached(server).id
    assert len(server.registry.queue) == 0


def test_names_are_text_and_differ(start, cached, home):
    server, name = start(), "../<b>=1+1</b>"
    record = cached(server, f" {name}\n")
    assert names(start().visitor()) == [name]
    assert {path.stem for path in home.rglob("*.*")} == {record.id, record.key}
    with pytest.raises(InputError, match="already a fit called"):
        cached(server, name, number=1)
    with pytest.raises(InputError, match="at most 80"):
        server.visitor().rename(record.id, "x" * 81)
    assert [cached(server, number=n).name for n in (2, 3)] == ["tcc (varying)", "tcc (varying) 2"]


def test_a_link_can_name_no_file(start, fit_file, quick_fit, home):
    server = start(files=(fit_file,))
    for name in ("fits/secret-paper.nc", "secret.nc"):
        replace(quick_fit, study=replace(quick_fit.study, name="secret")).save(home / name)
    for text in (
        "secret-paper",
        "../secret.nc",
        str(home / "secret.nc"),
        "../secret-paper",
        "\0",
        "x" * 9999,
    ):
        found = server.visitor().resolve(dataset=text, fit_id=text, model=text)
        assert (found.record.name, found.study.name) == ("rhode island", "conus-simulated")
    assert "not on this server" in server.visitor().resolve(fit_id="secret-paper").notice


def test_a_served_file_keeps_its_link_and_stands_for_its_data_set(start, fit_file):
    found = start(files=(fit_file,)).visitor().resolve(dataset="conus-simulated")
    assert len(found.fit.study.counties) == 5
    assert start(files=(fit_file,)).visitor("second").resolve(fit_id=found.record.id).notice == ""


def test_a_read_only_server_refuses_every_change(start, cached, study, fit_file):
    record = cached(start(), "Mine")
    server = start(files=(fit_file,), read_only=True)
    visitor = server.visitor()
    for change in (
        lambda: visitor.refit(study, model="paper", varying=[]),
        lambda: visitor.rename(record.id, "Other"),
        lambda: visitor.remove(record.id),
    ):
        with pytest.raises(InputError, match="read-only"):
            change()
    served = visitor.resolve(dataset="california", model="calibrated").record
    assert (served.name, served.model) == ("rhode island", "paper")
    assert not visitor.can_switch(served.id, "calibrated")
    assert "read-only" in server.settled(served.under("calibrated").id).error
    assert len(server.registry.queue) == 0


def test_a_read_only_server_of_given_fits_shows_no_other_in_its_home(start, cached, fit_file):
    record = cached(start(), "Mine")
    assert start(read_only=True).visitor().resolve(fit_id=record.id).record.name == "Mine"
    visitor = start(files=(fit_file,), read_only=True).visitor()
    assert visitor.resolve(fit_id=record.id).record.name == "rhode island"
    assert "Mine" not in [each.name for each in visitor.fits()]


def test_without_a_network_the_default_is_simulated_and_says_so(start, until):
    visitor = start().visitor()
    found = until(lambda: (found := visitor.resolve()).study and found)
    assert found.record.id == f"conus-simulated-{DEFAULT_MODEL}"
    assert found.study.simulated
    assert "COUNTYCARBON_MIRROR" in found.notice


def test_a_data_set_that_was_asked_for_is_not_replaced(start):
    with pytest.raises(InputError, match="COUNTYCARBON_MIRROR"):
        start(dataset="california")
    with pytest.raises(InputError, match="no data set 'oregon'"):
        start(dataset="oregon")


def test_memory_holds_a_few_fits_and_each_once(start, cached):
    server = start()
    looked_at, dropped = cached(server, number=0), cached(server, number=1)
    held, gone = server.settled(looked_at.id).fit, weakref.ref(server.settled(dropped.id).fit)
    for number in range(MOST_IN_MEMORY):
        cached(server, number=2 + number)
    gc.collect()
    assert gone() is None
    assert server.settled(looked_at.id).fit is held
    assert server.settled(dropped.id).fit.study.name == dropped.dataset


def test_the_cap_removes_unnamed_fits_oldest_first_and_never_named_ones(start, cached, study, home):
    server = start()
    named, renamed, old, new = (cached(server, "Kept" * (n == 0), number=n) for n in range(4))
    server.visitor().rename(renamed.id, "Kept too")
    size = server.registry.disk.find(named.key).stat().st_size

    start(cache_limit=3.5 * size / 1e9)
    assert {path.stem for path in home.glob("fits/*.nc")} == {named.key, renamed.key, new.key}
    assert not (home / "fits" / f"{old.id}.json").exists()

    visitor = start(cache_limit=1e-9).visitor()
    assert {path.stem for path in home.glob("fits/*.nc")} == {named.key, renamed.key}
    with pytest.raises(InputError, match="leave less"):
        visitor.refit(study, model="paper", varying=[])


@pytest.mark.parametrize("damage", ["", "[]", '{"family": 1}', "\udcff"])
def test_a_damaged_record_hides_no_other_fit(start, cached, home, damage):
    server = start()
    cached(server, "Sound")
    (home / "fits" / f"{cached(server, number=1).id}.json").write_bytes(
        damage.encode(errors="surrogateescape")
    )
    assert names(start().visitor()) == ["Sound"]


def test_a_browser_is_known_by_a_proper_token_only():
    token = Identity().token
    assert Identity(token=token).owner == Identity(token=token).owner != Identity().owner
    assert Identity(token="").owner != Identity(token="").owner
    assert Identity("user", token).owner == Identity("user").owner != Identity(token=token).owner
