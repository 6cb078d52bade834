"""Which reader a source goes to."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, Issue, first_few
from .feeder import Feeder
from .matpower.reader import read_matpower
from .opendss.reader import read_opendss
from .pandapower.reader import feeder_of, read_pandapower
from .pandapower.tables import net_from_object

READERS = {".dss": read_opendss, ".m": read_matpower, ".json": read_pandapower}
_SERIES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".epw", ".tm2")
_FORMATS = "Give an OpenDSS master file (.dss), a MATPOWER case (.m) or pandapower JSON (.json)."
_FIXES = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "A pickle can run code: use pandapower.to_json."),
    ".mat": "Write the case as a .m file with MATPOWER's savecase.",
    **dict.fromkeys(
        _SERIES,
        "For a load or weather file, use `dgsite import-profiles`. A case workbook needs no "
        f"import: give it as CASE. {_FORMATS}",
    ),
}


def read_feeder(source: str | Path | Mapping[str, Any]) -> Feeder:
    """Read a file by its suffix, or a pandapower network in memory."""
    if isinstance(source, Mapping) and "bus" in source:
        return feeder_of(net_from_object(source), "feeder")
    if not isinstance(source, str | Path):
        problem = f"a {type(source).__name__} is neither a file nor a pandapower network"
        raise InputError(Issue(problem, _FORMATS))
    path = network_file(Path(source))
    return READERS[path.suffix.lower()](path)


def network_file(path: Path) -> Path:
    """The path, if it is a file of a format that can be read."""
    try:
        if path.is_dir():
            found = sorted(p.name for p in path.iterdir() if p.suffix.lower() in READERS)
            found.sort(key=lambda name: "master" not in name.lower())
            fix = f"Give the main file in it; it holds {first_few(found)}." if found else _FORMATS
            raise InputError(Issue("this is a folder", fix, str(path)))
        if not path.exists():
            raise InputError(Issue("there is no such file", "Check the path.", str(path)))
    except OSError as error:
        raise InputError(Issue(f"cannot be read: {error}", "Check the path.", str(path))) from None
    if path.suffix.lower() not in READERS:
        fix = _FIXES.get(path.suffix.lower(), _FORMATS)
        raise InputError(Issue("this is not a network file", fix, str(path)))
    return path
