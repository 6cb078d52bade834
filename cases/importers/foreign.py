"""Network formats that are not read, told from their first lines, and the way round each."""

import re
from pathlib import Path

_HEAD_BYTES = 4096
_DITTO = "Convert it to OpenDSS with NREL's DiTTo, and import the master file."
_DGS = (
    "Load it into PowerFactory, convert it with pandapower's PowerFactory converter, and import "
    "the .json."
)
_FORMATS = (
    (
        "CYME ASCII",
        r"^CYM\w*VERSION\s*=|^FORMAT_(NODE|SECTION|LOADS|CUSTOMERLOADS|LINE|FEEDER)\s*=",
        _DITTO,
    ),
    (
        "CIM XML",
        r"iec\.ch/TC57|<cim:",
        "Convert it to OpenDSS with CIMHub or, for CGMES, to pandapower with its from_cim, and "
        "import the result.",
    ),
    ("PowerFactory DGS", r"^\$\$(General|Elm\w+|Typ\w+);|<DGS\b|<ElmTerm\b", _DGS),
    ("GridLAB-D", r"^\s*(module\s+powerflow|object\s+(node|overhead_line|meter)\b)", _DITTO),
    (
        "PSS/E RAW",
        r"PSS\W*(tm\W*)?E-\d|END OF BUS DATA",
        "Convert it with MATPOWER's psse2mpc, and import the .m file.",
    ),
    (
        "Access database (Synergi or CYME)",
        r"Standard (Jet|ACE) DB",
        "Convert Synergi's database, or CYME's ASCII export, to OpenDSS with NREL's DiTTo.",
    ),
)
_BY_SUFFIX = {".pfd": ("PowerFactory project", _DGS), ".glm": ("GridLAB-D", _DITTO)}
_OPENDSS = r"^\s*new\s+(object\s*=\s*)?\W?circuit\."


def foreign_format(path: Path) -> tuple[str, str] | None:
    """The problem and the fix, if the file is a network that cannot be read as it is."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    # Without zeros and byte order marks, UTF-16 reads as ASCII.
    text = head.replace(b"\0", b"").decode("ascii", errors="ignore")
    flags = re.IGNORECASE | re.MULTILINE
    known = ((name, fix) for name, pattern, fix in _FORMATS if re.search(pattern, text, flags))
    if found := next(known, _BY_SUFFIX.get(path.suffix.lower())):
        return f"this is a network in {found[0]} format, which dgsite does not read", found[1]
    if re.search(_OPENDSS, text, flags):
        return "this is an OpenDSS script under another name", "End its name in .dss."
    return None
