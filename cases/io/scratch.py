"""Scratch folders, and what becomes of one whose run was killed.

A run holds a lock in its scratch folder, and the system frees that lock however the run ends.
While files are swapped into place, the folder also holds the old ones and a journal, so that
this run or a later one can undo a swap that stopped halfway.
"""

import json
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .files import folder_files
from .inputs import real_path

_NAME = re.compile(r"\.partial-[0-9a-f]+(\.\w+)?")
_LOCK, _JOURNAL, _OLD = "lock", "journal.json", "old"
_DEAD_AFTER_S = 24 * 3600
"""Where a file system has no locks, only age tells that a run is over."""


@contextmanager
def scratch_folder(home: Path) -> Iterator[Path]:
    """A folder in `home` that is removed afterwards."""
    while True:
        scratch = home / f".partial-{secrets.token_hex(4)}"
        scratch.mkdir(parents=True)
        with _locked(scratch) as held:
            # Until it is locked, another run may take it for a dead one.
            if held is not False and (scratch / _LOCK).exists():
                try:
                    yield scratch
                finally:
                    _remove(scratch)
                break
    with suppress(OSError):  # Windows keeps a lock file while it is open
        _remove(scratch)


def swap_in(scratch: Path, new: Path, names: Collection[Path], remove: Collection[Path]) -> None:
    """Move the files `names` from `new` to the scratch folder's home, and take `remove` away."""
    stamps = {name.as_posix(): _stamp(new / name) for name in (*names, *remove)}
    (scratch / _JOURNAL).write_text(json.dumps(stamps), encoding="utf-8")
    for name, stamp in stamps.items():
        target, old = scratch.parent / name, scratch / _OLD / name
        if os.path.lexists(target):
            old.parent.mkdir(parents=True, exist_ok=True)
            # With a link, there is no moment at which the file is missing.
            if not (stamp and _linked(target, old)):
                target.replace(old)
        if stamp:
            target.parent.mkdir(parents=True, exist_ok=True)
            (new / name).replace(target)
    (scratch / _JOURNAL).unlink()


def clear_dead(home: Path) -> None:
    """Undo and remove what killed runs left in a folder. A live run's scratch is not touched."""
    for path in folder_files(home):
        if not _NAME.fullmatch(path.name) or path.is_symlink():
            continue
        with suppress(OSError, ValueError, TypeError, RecursionError):
            if not path.is_dir():  # earlier releases wrote single files here
                path.unlink()
                continue
            age_s = time.time() - path.stat().st_mtime
            with _locked(path) as held:
                dead = (age_s > _DEAD_AFTER_S if held is None else held) and _stays_home(path)
                if dead:
                    _remove(path)
            if dead and sys.platform == "win32":
                _remove(path)


def _journal(scratch: Path) -> dict[str, list[int] | None]:
    """The size and time of each new file by its name; None for a file that is taken away."""
    try:
        return dict(json.loads((scratch / _JOURNAL).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):  # no file had been moved
        return {}


def _stays_home(scratch: Path) -> bool:
    """A folder may come from anyone, so its journal must not reach outside it."""
    home = real_path(scratch.parent)
    return all(
        real_path((root / name).parent).is_relative_to(home) and Path(name).name != ".."
        for name in _journal(scratch)
        for root in (scratch.parent, scratch / _OLD)
    )


def _remove(scratch: Path) -> None:
    """If the undoing fails, the folder stays, since it holds the old files."""
    for name, stamp in _journal(scratch).items():
        target, old = scratch.parent / name, scratch / _OLD / name
        # A file that the user has edited since then has another stamp, and stays.
        ours = stamp and _stamp(target) == stamp
        if os.path.lexists(old) and (ours or not os.path.lexists(target)):
            old.replace(target)
        elif ours:
            target.unlink()
    (scratch / _JOURNAL).unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)


def _stamp(file: Path) -> list[int] | None:
    try:
        status = file.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return [status.st_size, status.st_mtime_ns]


def _linked(file: Path, link: Path) -> bool:
    with suppress(OSError, NotImplementedError):
        os.link(file, link, follow_symlinks=False)
        return True
    return False


@contextmanager
def _locked(scratch: Path) -> Iterator[bool | None]:
    """Whether the folder's lock was taken; None where the file system has no locks."""
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
    try:
        descriptor = os.open(scratch / _LOCK, flags, 0o666)
    except FileNotFoundError:
        descriptor = None
    if descriptor is None:
        yield False
        return
    try:
        yield _take(descriptor)
    finally:
        os.close(descriptor)


def _take(descriptor: int) -> bool | None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True
