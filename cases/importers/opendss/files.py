"""The files that a script names. The engine sees only copies of them."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from ...io.inputs import record_read
from ...io.text import read_text
from ...size_limits import check_size
from .grammar import Pairs, command_text
from .script import Statement, bare, find, parameters

_KEYS = ("csvfile", "sngfile", "dblfile", "pqcsvfile", "file")


class Files:
    """Finds files from the script's present folder, and copies data into a scratch folder."""

    def __init__(self, scratch: Path) -> None:
        self.folder, self._scratch, self._copies = Path(), scratch, 0

    def located(self, pairs: Pairs, suffix: str = "") -> Path | None:
        """OpenDSS wants quotes round a name with spaces; people forget them."""
        words = [bare(value) for _, value in pairs]
        names = [" ".join(words), *words[:1]]
        tried = (find(self.folder, name + end) for name in names if name for end in ("", suffix))
        return next((path for path in tried if path and not (suffix and path.is_dir())), None)

    def copied(self, key: str, value: str, resolve: Callable[[str], str], at: Statement) -> str:
        """A property's value, with a copy in place of any file that it names."""
        if key in _KEYS:
            return self._copy(key, value, at)
        if "=" not in value:
            return value
        (source, name), *options = [(k, resolve(v)) for k, v in parameters(bare(value))] or [
            ("", "")
        ]
        if source and (key := next((k for k in _KEYS if k.startswith(source)), "")):
            options = [(k, v) for k, v in options if re.fullmatch(r"\w*", k) and v.isalnum()]
            return f"({command_text(f'{key}={self._copy(key, name, at)}', options, at)})"
        return value

    def _copy(self, key: str, name: str, at: Statement) -> str:
        path = self.located([(key, name)])
        if path is None or not path.is_file():
            raise at.refuse(f"there is no file '{bare(name)}'", "Copy it beside the script.")
        copy = self._scratch / f"data{self._copies}"
        self._copies += 1
        check_size("bytes in a file", path.stat().st_size, path.name)
        if key in ("sngfile", "dblfile"):
            record_read(path)
            try:
                shutil.copyfile(path, copy)
            except OSError as error:
                raise at.refuse(f"{path.name} cannot be read: {error}", "Check it.") from None
        else:
            copy.write_text(read_text(path), encoding="utf-8")
        return copy.name
