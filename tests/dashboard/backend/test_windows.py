"""Windows' refusals, simulated: it neither replaces nor deletes a file that another program has open."""

import errno
from dataclasses import replace
from pathlib import Path

import pytest

from countycarbon import InputError
from countycarbon_dashboard.backend.cache.disk import DiskCache
from countycarbon_dashboard.backend.records import FitRecord

RECORD = FitRecord(family="a", model="paper", name="Forêt 森", dataset="", owner="someone")


@pytest.fixture
def disk(tmp_path):
    disk = DiskCache(tmp_path, 1)
    disk.place(RECORD.key).write_bytes(b"draws")
    disk.write(RECORD)
    return disk


@pytest.fixture
def in_use(monkeypatch):
    """`in_use("unlink", 2)` makes that method of a path fail its next two times."""

    def refuse(method, times):
        real, left = getattr(Path, method), iter(range(times))

        def attempt(*arguments):
            if next(left, None) is not None:
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return real(*arguments)

        monkeypatch.setattr(Path, method, attempt)

    return refuse


def test_a_record_that_is_being_read_is_replaced_and_deleted_a_moment_later(disk, in_use, tmp_path):
    in_use("replace", 2)
    disk.write(replace(RECORD, kept=True))
    assert disk.records()[RECORD.id].kept
    in_use("unlink", 2)
    disk.remove(RECORD)
    assert list(tmp_path.iterdir()) == []


def test_a_record_that_stays_open_is_left_as_it_was(disk, in_use, tmp_path):
    in_use("replace", 99)
    with pytest.raises(InputError, match="used by another process"):
        disk.write(replace(RECORD, name="Other"))
    assert disk.records() == {RECORD.id: RECORD}
    assert list(tmp_path.glob(".partial*")) == []


def test_a_fit_that_cannot_be_deleted_to_make_room_keeps_its_link(disk, in_use):
    in_use("unlink", 4)
    disk.trim()
    assert disk.find(RECORD.key)
    assert RECORD.id in disk.records()


def test_a_record_reads_the_same_in_every_code_page(disk, tmp_path):
    assert (tmp_path / f"{RECORD.id}.json").read_bytes().isascii()
