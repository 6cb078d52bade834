"""The built-in cases: one folder each, beside this file."""

from pathlib import Path


def builtin_folders() -> dict[str, Path]:
    """The folder of each built-in case, by name."""
    folders = sorted(file.parent for file in Path(__file__).parent.glob("*/case.toml"))
    return {folder.name: folder for folder in folders}
