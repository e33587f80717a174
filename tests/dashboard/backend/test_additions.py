"""States from a mirror of DataMart: the options, and what a restart finds."""

import base64

import pytest

from countycarbon import InputError
from countycarbon_dashboard.backend import records, registry
from countycarbon_dashboard.backend.records import Target

STANDARD = "fia-ri-calibrated"


@pytest.fixture
def mirror(real_data, tmp_path, monkeypatch):
    """A link to the real data. Without it there is no network."""
    (link := tmp_path / "mirror").symlink_to(real_data)
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(link))
    return link


@pytest.fixture
def add(until):
    def run(visitor, pool="live", target=None):
        visitor.add_states(["RI"], pool, target or Target())
        addition, _ = visitor.addition()
        until(lambda: addition.fit_id or addition.error)
        return addition

    return run


def test_a_read_only_server_downloads_nothing(start, mirror):
    server = start(read_only=True)
    with pytest.raises(InputError, match="read-only"):
        server.visitor().add_states(["RI"], "live", Target())
    assert len(server.registry.queue) == 0


def test_the_command_lines_states_open_first(start, mirror):
    server = start(dataset="fia", states=("rhode island",), pool="soil")
    found = server.settled("")
    assert (found.record.id, found.fit.quantity.pool) == ("fia-ri-soil-calibrated", "soil")
    assert server.visitor().added()[0].provenance.notes == found.study.notes
    with pytest.raises(InputError, match="--states"):
        start(dataset="fia")


def test_states_are_everyones_and_need_no_network_after_a_restart_or_an_upgrade(
    start, mirror, add, monkeypatch
):
    assert add(start().visitor()).fit_id == STANDARD
    mirror.unlink()
    server = start(cache_limit=1e-9)
    stranger, standard = server.visitor("second"), server.settled(STANDARD)
    assert standard.fit.study.covariate_names == ("tcc",)
    assert (add(stranger).fit_id, len(server.registry.queue)) == (STANDARD, 0)
    with pytest.raises(InputError, match="not yours"):
        stranger.remove_states(STANDARD)

    for module in (records, registry):
        monkeypatch.setattr(module, "__version__", "99.0.0")
    anew = start().settled(STANDARD)
    assert anew.record.key != standard.record.key
    assert anew.fit.study.fingerprint() == standard.study.fingerprint()

    server.registry.disk.place(standard.record.key).write_bytes(b"damaged")
    assert "Refresh it" in start().settled(STANDARD).error


def test_without_canopy_cover_the_page_says_so(start, real_data, tmp_path, monkeypatch):
    (tmp_path / "fia").symlink_to(real_data / "fia")
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(tmp_path))
    assert "made without it" in start(dataset="fia", states=("RI",)).settled("").notice


def test_a_scaled_fit_is_the_visitors_own_and_stays_scaled_under_the_other_model(start, mirror, add):
    server = start()
    totals = base64.b64encode(b"state,year,total\nRI,2016,12.18\n").decode()
    mine = server.settled(add(server.visitor(), target=Target("carbon", "official.csv", totals)).fit_id)
    assert server.settled(STANDARD).fit.summary()["scaled"] is None
    assert mine.record.id not in [record.id for record in server.visitor("second").fits()]
    for found in (mine, start().settled(mine.record.under("paper").id)):
        assert found.fit.regions().query("year == 2016")["total"].iloc[0] == pytest.approx(12.18, rel=1e-3)
