"""The guard that keeps outputs off inputs.

Readers report each file to `record_read`, and the atomic writers ask `require_unread`. Both act
within `guarding`. What outlives a call, such as a case, carries its `Inputs` to a later `guarding`.
"""

import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from ..errors import InputError, Issue

Inputs: TypeAlias = frozenset[Path]
"""Files and case folders, by their real paths."""


@dataclass
class _Scope:
    read: set[Path]
    reserved: list[Path] = field(default_factory=list)


_scopes: ContextVar[tuple[_Scope, ...]] = ContextVar("scopes", default=())


@contextmanager
def guarding(*inputs: Iterable[Path]) -> Iterator[set[Path]]:
    """Within it, no write replaces these inputs or a file that is read. Yields them all."""
    scope = _Scope(set().union(*inputs))
    token = _scopes.set((*_scopes.get(), scope))
    try:
        yield scope.read
    finally:
        _scopes.reset(token)


@contextmanager
def reading_to_edit() -> Iterator[None]:
    """What is read within it is not guarded, since changing it is the command's job."""
    token = _scopes.set(())
    try:
        yield
    finally:
        _scopes.reset(token)


def record_read(path: Path) -> None:
    """Count a file, or a case's folder, as an input."""
    path = real_path(path)
    for scope in _scopes.get():
        scope.read.add(path)
        _require_apart(scope.reserved, [path])


def require_unread(outputs: Iterable[Path]) -> None:
    """Refuse to replace or delete an input, whatever name or link leads to it."""
    _require_apart(outputs, set().union(*(scope.read for scope in _scopes.get())))


def reserve(outputs: list[Path]) -> None:
    """Refuse, before any long work, the inputs so far and to come that are among `outputs`."""
    require_unread(outputs)
    for scope in _scopes.get():
        scope.reserved += outputs


def real_path(path: Path) -> Path:
    """Where a path leads, also through links and through folders that do not exist yet."""
    try:
        return Path(os.path.realpath(path))
    except (OSError, ValueError):
        return path


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one existing file or folder."""
    return (identity := _identity(one)) is not None and identity == _identity(other)


def _require_apart(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    # Identities are taken now, not on reading: an editor's save gives a file a new one.
    existing = {identity: path for path in outputs if (identity := _identity(path))}
    for path in sorted(inputs) if existing else ():
        if output := existing.get(_identity(path)):
            what = "case folder" if path.is_dir() else "file"
            alias = "" if real_path(output) == path else f" ({path})"
            problem = f"this is the original {what}{alias}, and an output never replaces an input"
            fix = "Choose another place for the output; --force does not change this."
            raise InputError(Issue(problem, fix, str(output)))


def _identity(path: Path) -> Hashable:
    path = real_path(path)
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(path)
