"""The built-in cases: one folder each, beside this file."""

import shutil
from pathlib import Path

from cases.errors import Fault, InputError, suggest
from cases.io.atomic import new_folder


def builtin_folders() -> dict[str, Path]:
    """The folder of each built-in case, by name."""
    folders = sorted(file.parent for file in Path(__file__).parent.glob("*/case.toml"))
    return {folder.name: folder for folder in folders}


def builtin_folder(name: str) -> Path:
    """The folder of one built-in case."""
    folders = builtin_folders()
    if name not in folders:
        raise InputError(Fault(f"there is no built-in case '{name}'", suggest(name, folders)))
    return folders[name]


def copy_builtin(name: str, path: Path, overwrite: bool = False) -> None:
    """Copy a built-in case, with its plans, for editing."""
    files = list(builtin_folder(name).iterdir())
    with new_folder(path, overwrite) as folder:
        for file in files:
            shutil.copyfile(file, folder / file.name)
