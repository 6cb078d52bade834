"""Writes that land whole or not at all: never over an input, nor over other files unasked."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, Issue
from .inputs import real_path, require_unread
from .scratch import clear_dead, scratch_folder, swap_in

_ELSEWHERE = "Choose another place, or pass --force (overwrite=True in Python)."


def require_free(path: Path, overwrite: bool = False, ignore: Collection[str] = ()) -> None:
    """Refuse a folder that is an input, holds anything but `ignore`, or cannot be written."""
    folder = _writable(path)
    require_unread([path])
    clear_dead(folder.parent)
    if folder.is_dir() and not overwrite and any(p.name not in ignore for p in folder.iterdir()):
        raise InputError(Issue("this folder is not empty", _ELSEWHERE, str(path)))


@contextmanager
def new_folder(
    path: Path, overwrite: bool = False, ignore: Collection[str] = (), stale: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a scratch folder whose contents become `path` on success.

    In a folder that exists, files of the same names are replaced, those in `stale` are removed,
    and all others are kept.
    """
    require_free(path, overwrite, ignore)
    folder = real_path(path)
    exists = folder.is_dir()
    with _writing(path), scratch_folder(folder if exists else folder.parent) as scratch:
        new = scratch / "new"
        new.mkdir()
        yield new
        if not exists:
            new.rename(folder)
            return
        entries = [entry.relative_to(new) for entry in new.rglob("*")]
        require_unread(path / name for name in (*entries, *map(Path, stale)))
        files = [name for name in entries if (new / name).is_file()]
        for name in files:
            if (folder / name).is_dir():
                problem = "this folder stands where a file is to be written"
                raise InputError(Issue(problem, "Choose another place.", str(path / name)))
        # Deepest first, so that an index file at the top lands after what it lists.
        files.sort(key=lambda name: (-len(name.parts), name.suffix in (".json", ".toml")))
        swap_in(scratch, new, files, [n for n in map(Path, stale) if not (new / n).exists()])


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` on success."""
    file = _writable(path.parent) / path.name
    require_unread([path])
    if os.path.lexists(file) and not overwrite:
        raise InputError(Issue("this file exists", _ELSEWHERE, str(path)))
    with _writing(path), scratch_folder(file.parent) as scratch:
        yield (new := scratch / f"new{path.suffix}")
        require_unread([path])
        new.replace(file)


def _writable(path: Path) -> Path:
    """The folder that a path leads to, cleared of what killed runs left."""
    if "\0" in str(path) or any(len(os.fsencode(part)) > 255 for part in path.parts):
        raise InputError(Issue("no folder can have this name", "Choose another.", str(path)))
    folder = real_path(path)
    nearest = next(p for p in (folder, *folder.parents) if os.path.lexists(p))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = f"{nearest} is not a folder that can be written to"
        raise InputError(Issue(problem, "Choose another place.", str(path)))
    clear_dead(folder)
    return folder


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"cannot be written: {error.strerror or error}"
        raise InputError(Issue(problem, "Choose another place.", str(path))) from error
