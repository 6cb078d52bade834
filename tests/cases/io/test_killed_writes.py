"""A write that stops halfway loses nothing, and leaves nothing for good."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from dgsite import InputError
from dgsite.cases.io.atomic import new_file, new_folder, require_free

OLD = {"a.csv": "old", "case/b.csv": "old", "stale.csv": "old", "mine.txt": "mine"}
KILLED = """
import os, sys
from pathlib import Path
from dgsite.cases.io.atomic import new_folder

def killed_after(moves, real=os.replace):
    def move(*paths):
        moves[0] -= 1
        if moves[0] < 0:
            os._exit(9)
        real(*paths)
    return move

for moves in range(5):
    if not os.fork():
        os.replace = killed_after([moves])
        with new_folder(Path(sys.argv[1], str(moves)), True, stale=["stale.csv"]) as new:
            (new / "case").mkdir()
            for name in ("a.csv", "case/b.csv", "added.csv"):
                (new / name).write_text("new")
            if moves == 4:
                os._exit(9)
    os.wait()
"""


def filled(folder):
    (folder / "case").mkdir(parents=True)
    for name, text in OLD.items():
        (folder / name).write_text(text)
    return folder


def held(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_the_next_run_undoes_a_killed_one(tmp_path):
    folders = [filled(tmp_path / str(moves)) for moves in range(5)]
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
    assert (folders[3] / "a.csv").read_text() == "new"
    (folders[3] / "a.csv").write_text("edited since")
    for folder in folders:
        assert list(folder.glob(".partial-*"))
        require_free(folder, overwrite=True)
        assert held(folder) == OLD | ({"a.csv": "edited since"} if folder.name == "3" else {})


def test_a_file_that_cannot_be_replaced_undoes_the_others(tmp_path, monkeypatch):
    real = Path.replace

    def busy(file, target):
        if file.parts[-2:] == ("new", "a.csv"):
            raise PermissionError(13, "open in a spreadsheet")
        return real(file, target)

    monkeypatch.setattr(Path, "replace", busy)
    with pytest.raises(InputError, match="open in a"), new_folder(filled(tmp_path), True) as new:
        filled(new).joinpath("case", "b.csv").write_text("new")
    assert held(tmp_path) == OLD


def test_dead_scratch_is_cleared_and_live_scratch_is_not(tmp_path):
    for name in (".partial-0badf00d/case", "empty/.partial-0badf00d", ".partial-notes"):
        (tmp_path / name).mkdir(parents=True)
    with new_folder(tmp_path / "slow") as slow:
        (slow / "a.csv").write_text("slow")
        with new_file(tmp_path / "quick.csv") as quick:
            quick.write_text("quick")
        require_free(tmp_path / "empty")
    assert held(tmp_path) == {"slow/a.csv": "slow", "quick.csv": "quick"}
    assert [path.name for path in tmp_path.rglob(".partial-*")] == [".partial-notes"]


def test_undoing_never_reaches_outside_the_folder(tmp_path):
    scratch = tmp_path / "received" / ".partial-0badf00d"
    (scratch / "old" / "up").mkdir(parents=True)
    (scratch / "old" / "up" / "a.csv").write_text("stray")
    (scratch / "journal.json").write_text('{"up/a.csv": null}')
    (scratch.parent / "up").symlink_to(tmp_path, target_is_directory=True)
    require_free(scratch.parent, overwrite=True)
    assert not (tmp_path / "a.csv").exists()
