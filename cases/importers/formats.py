"""Which reader a source goes to."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, Issue, first_few
from .feeder import Feeder
from .foreign import foreign_format
from .loops import open_branches
from .matpower.reader import read_matpower
from .opendss.reader import read_opendss
from .pandapower.reader import feeder_of, read_pandapower
from .pandapower.tables import net_from_object

SUFFIXES = (".dss", ".m", ".json")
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


def read_feeder(source: str | Path | Mapping[str, Any], to_open: Sequence[str] = ()) -> Feeder:
    """Read a file by its suffix, or a pandapower network in memory, and open the branches named."""
    if isinstance(source, Mapping) and "bus" in source:
        feeder = feeder_of(net_from_object(source), "feeder")
    elif not isinstance(source, str | Path):
        problem = f"a {type(source).__name__} is neither a file nor a pandapower network"
        raise InputError(Issue(problem, _FORMATS))
    elif (path := network_file(Path(source))).suffix.lower() == ".dss":
        return read_opendss(path, to_open)
    else:
        feeder = (read_matpower if path.suffix.lower() == ".m" else read_pandapower)(path)
    open_branches(feeder, to_open)
    return feeder


def network_file(path: Path) -> Path:
    """The path, if it is a file of a format that can be read."""
    try:
        if path.is_dir():
            found = sorted(p.name for p in path.iterdir() if p.suffix.lower() in SUFFIXES)
            found.sort(key=lambda name: "master" not in name.lower())
            fix = f"Give the main file in it; it holds {first_few(found)}." if found else _FORMATS
            raise InputError(Issue("this is a folder", fix, str(path)))
        if not path.exists():
            raise InputError(Issue("there is no such file", "Check the path.", str(path)))
    except OSError as error:
        raise InputError(Issue(f"cannot be read: {error}", "Check the path.", str(path))) from None
    if path.suffix.lower() not in SUFFIXES:
        fix = _FIXES.get(path.suffix.lower(), _FORMATS)
        problem, fix = foreign_format(path) or ("this is not a network file", fix)
        raise InputError(Issue(problem, fix, str(path)))
    return path
