"""What a write leaves behind, and what it clears away."""

import os
import subprocess
import sys

from countycarbon.files.atomic import replacing

WRITER = """
import sys
from pathlib import Path
from countycarbon.files.atomic import replacing
with replacing(Path(sys.argv[1])) as scratch:
    scratch.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def write(path):
    with replacing(path) as scratch:
        scratch.write_text("whole")
    return sorted(file.name for file in path.parent.iterdir())


def test_a_killed_writers_folder_is_cleared_and_a_live_ones_is_not(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        write(tmp_path / "ours")
        assert [file.read_text() for file in tmp_path.glob(".partial-*/theirs")] == ["half"]
        writer.kill()
    assert write(tmp_path / "ours") == ["ours"]


def test_writes_in_one_process_leave_each_other_alone(tmp_path):
    with replacing(tmp_path / "outer") as scratch:
        scratch.write_text("outer")
        write(tmp_path / "inner")
    assert (tmp_path / "outer").read_text() == "outer"


def test_a_folder_without_a_lock_goes_once_it_is_old(tmp_path):
    old, new, users = (tmp_path / f".partial-{name}" for name in ("0" * 12, "1" * 12, "notes"))
    for folder in (old, new, users):
        folder.mkdir()
    for folder in (old, users):
        os.utime(folder, (1e9, 1e9))
    assert write(tmp_path / "ours") == [new.name, users.name, "ours"]
