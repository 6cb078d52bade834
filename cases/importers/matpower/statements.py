"""The matrices of a MATPOWER file, with its unit conversions applied. Nothing is executed."""

import re
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...errors import InputError, Issue
from ...size_limits import check_size
from .expressions import NotUnderstoodError, cells_of, value_of

FIELDS = ("baseMVA", "bus", "gen", "branch")
# What idx_bus, idx_brch and idx_gen return, in order.
_INDEX_NAMES = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
    "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
    "idx_gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
}
_INDEX_VALUES = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_gen": tuple(range(1, 11)),
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "true": 1, "false": 0}
_PIECE = re.compile(
    r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*|[][(){};,]|[^][(){};,%#'".]+|."""
)
_PLAIN_ROW = re.compile(r"[-+\d\s;eE]*(?:\.(?!\.)[-+\d\s;eE]*)*")
_ASSIGNMENT = re.compile(r"([^=]*[^=<>~!])=(?!=)(.*)", re.DOTALL)
_HARMLESS = re.compile(r"(disp|fprintf|warning)\s*\(.*|clc|format\b.*", re.DOTALL)
_REACHES_IN = re.compile(r"\b(eval\w*|feval|assignin|load|run)\s*\(")


def read_matrices(text: str, file: str) -> tuple[dict[str, Floats], list[str]]:
    """The fields of `FIELDS` that the file sets, and the names of its other fields."""
    if not re.search(r"\bbaseMVA\b", text):
        raise InputError(Issue("it does not set mpc.baseMVA", "Give a MATPOWER case file.", file))
    script = _Script(file)
    skipping = 0
    for number, (line, statement) in enumerate(_statements(text, file)):
        word = re.split(r"\W", statement, maxsplit=1)[0]
        try:
            if skipping:
                if skipping == 1 and word in ("else", "elseif"):
                    raise NotUnderstoodError
                skipping += word in ("if", "for", "while", "switch", "try")
                skipping -= word in ("end", "endif", "endfor", "endwhile")
            elif word == "return" or (word == "function" and number):
                break
            elif word == "if":
                skipping = int(not value_of(statement[2:], script.known).all())
            elif statement not in ("end", "endif", "endfunction"):
                script.follow(word, statement, line)
        except NotUnderstoodError:
            problem = (
                f"`{' '.join(statement.split())[:100]}` may change the data and is not understood"
            )
            fix = "Remove it, or run the case in MATPOWER and write it out with savecase."
            raise InputError(Issue(problem, fix, file, line)) from None
    known, prefix = script.known, script.prefix
    return {f: known[prefix + f] for f in FIELDS if prefix + f in known}, script.others


class _Script:
    def __init__(self, file: str) -> None:
        self.file, self.prefix = file, "mpc."
        self.known = {name: np.array([[value]], float) for name, value in _CONSTANTS.items()}
        self.others: list[str] = []

    def follow(self, word: str, statement: str, line: int) -> None:
        assignment = _ASSIGNMENT.fullmatch(statement)
        if statement == "define_constants":
            for function, names in _INDEX_NAMES.items():
                self.name_columns(names, function)
        elif word == "function":
            # Version 1 of the format returns bare matrices.
            result = assignment[1].removeprefix("function").strip() if assignment else "mpc"
            self.prefix = "" if result.startswith("[") else f"{result}."
        elif _HARMLESS.fullmatch(statement) and not _REACHES_IN.search(statement):
            return
        elif not assignment or word in ("for", "while", "parfor") or _REACHES_IN.search(statement):
            raise NotUnderstoodError
        else:
            self.assign(assignment[1].strip(), assignment[2].strip(), line)

    def name_columns(self, names: str, function: str) -> None:
        for name, column in zip(re.findall(r"\w+|~", names), _INDEX_VALUES[function], strict=False):
            self.known[name] = np.array([[column]], float)

    def assign(self, target: str, source: str, line: int) -> None:
        if target.startswith("[") and source.removesuffix("()") in _INDEX_NAMES:
            return self.name_columns(target, source.removesuffix("()"))
        match = re.fullmatch(r"(\w+(?:\.\w+)*)\s*([({].*)?", target, re.DOTALL)
        if not match or f"{match[1]}." == self.prefix:
            if match and source in ("struct", "struct()") and not match[2]:
                return None
            raise NotUnderstoodError
        name = match[1]
        is_data = name in [self.prefix + field for field in FIELDS]
        if self.prefix and name.startswith(self.prefix) and not is_data:
            self.others.append(name.removeprefix(self.prefix))
            return None
        try:
            if match[2]:
                _, cells = cells_of(target, self.known)
                value, matrix = value_of(source, self.known), self.known[name].copy()
                if value.size != 1 and value.shape != matrix[cells].shape:
                    raise NotUnderstoodError
                matrix[cells] = value
                self.known[name] = matrix
            elif is_data and source.startswith("[") and source.endswith("]"):
                self.known[name] = self.matrix(name, source[1:-1], line)
            else:
                self.known[name] = value_of(source, self.known)
        except NotUnderstoodError:
            if is_data:
                raise
            self.known.pop(name, None)  # harmless unless the data comes to depend on it
        return None

    def matrix(self, name: str, body: str, line: int) -> Floats:
        check_size("buses", body.count("\n") // 2, self.file)
        rows: list[list[float]] = []
        for number, text in enumerate(body.split("\n"), line):
            for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
                rows.append([self.cell(cell, name, number) for cell in cells])
                if len(cells) != len(rows[0]):
                    problem = (
                        f"this row of {name} has {len(cells)} values, the first {len(rows[0])}"
                    )
                    fix = "Give every row the same columns; decimals take a point."
                    raise InputError(Issue(problem, fix, self.file, number))
        return np.array(rows, float).reshape(len(rows), len(rows[0]) if rows else 0)

    def cell(self, text: str, name: str, line: int) -> float:
        try:
            return float(text)
        except ValueError:
            pass
        try:
            return float(value_of(text, self.known).item())
        except (NotUnderstoodError, ValueError):
            problem = f"'{text[:40]}' in {name} is not a number"
            raise InputError(Issue(problem, "Write a number.", self.file, line)) from None


def _statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, with the line where it starts."""
    parts: list[str] = []
    depth = commented = start = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if commented or line.strip() == "%{":
            commented += (line.strip() == "%{") - (line.strip() == "%}")
            line = ""
        pieces = [line] if depth and _PLAIN_ROW.fullmatch(line) else _PIECE.findall(line)
        for piece in [*pieces, "\n"]:
            if piece.startswith("..."):
                parts += [" "] if parts else []
                break
            if piece.startswith(("%", "#")) or not (parts or piece.strip()):
                continue
            depth += (piece in ("[", "(", "{")) - (piece in ("]", ")", "}"))
            if depth < 0:
                raise InputError(Issue(f"'{piece}' closes nothing", "Remove it.", file, number))
            if depth or piece not in (";", ",", "\n"):
                start = start if parts else number
                parts.append(piece)
            elif parts:
                yield start, "".join(parts).strip()
                parts = []
    if parts:
        fix = "Close it; the file may be cut short."
        raise InputError(Issue("the statement that starts here never ends", fix, file, start))
