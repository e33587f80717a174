"""States from a mirror of DataMart: the options, and what a restart finds."""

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
