"""Writes that land whole or not at all, and never over a user's files unasked."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from cases.errors import Fault, InputError

_ELSEWHERE = "Choose another place, or pass --force (overwrite=True in Python)."


def require_free(path: Path, overwrite: bool = False, ignore: Collection[str] = ()) -> None:
    """Refuse a folder that holds anything but `ignore`, or that cannot be written."""
    if "\0" in str(path) or any(len(os.fsencode(part)) > 255 for part in path.parts):
        raise InputError(Fault("no folder can have this name", "Choose another.", str(path)))
    nearest = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = f"{nearest} is not a folder that can be written to"
        raise InputError(Fault(problem, "Choose another place.", str(path)))
    if nearest == path and not overwrite and any(p.name not in ignore for p in path.iterdir()):
        raise InputError(Fault("this folder is not empty", _ELSEWHERE, str(path)))


@contextmanager
def new_folder(path: Path, overwrite: bool = False, ignore: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose contents become `path` on success.

    In a folder that exists, files of the same names are replaced and all others are kept.
    """
    require_free(path, overwrite, ignore)
    exists = path.is_dir()
    scratch = _scratch(path / "new" if exists else path)
    with _writing(path):
        try:
            scratch.mkdir(parents=True)
            yield scratch
            if not exists:
                scratch.rename(path)
                return
            # Deepest first, so that an index file at the top lands after what it lists.
            files = [file for file in scratch.rglob("*") if file.is_file()]
            for file in sorted(
                files, key=lambda f: (-len(f.parts), f.suffix in (".json", ".toml"))
            ):
                target = path / file.relative_to(scratch)
                target.parent.mkdir(parents=True, exist_ok=True)
                file.replace(target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` on success."""
    if os.path.lexists(path) and not overwrite:
        raise InputError(Fault("this file exists", _ELSEWHERE, str(path)))
    require_free(path.parent, overwrite=True)
    scratch = _scratch(path)
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def _scratch(path: Path) -> Path:
    return path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"cannot be written: {error.strerror or error}"
        raise InputError(Fault(problem, "Choose another place.", str(path))) from error
