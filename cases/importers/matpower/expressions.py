"""The arithmetic that MATPOWER cases use to convert their units."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ...arrays import Floats

NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(rf"{NUMBER}|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.[*/^]|\S", re.ASCII)
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
    "abs": np.abs,
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
MAX_TOKENS = 200


class NotUnderstoodError(Exception):
    """The text is outside the little that is recognised."""


def value_of(text: str, known: Mapping[str, Floats]) -> Floats:
    """An expression as a two-dimensional array."""
    parser = _Parser(text, known)
    with np.errstate(all="ignore"):
        value = parser.sum()
    parser.expect("")
    return value


def cells_of(text: str, known: Mapping[str, Floats]) -> tuple[str, tuple[np.ndarray, ...]]:
    """The matrix and the cells that `name(rows, columns)` stands for."""
    parser = _Parser(text, known)
    name = parser.take()
    if name not in known:
        raise NotUnderstoodError
    with np.errstate(all="ignore"):
        cells = parser.cells(known[name])
    parser.expect("")
    return name, cells


class _Parser:
    def __init__(self, text: str, known: Mapping[str, Floats]) -> None:
        self.tokens, self.known = _TOKEN.findall(text)[::-1], known
        if len(self.tokens) > MAX_TOKENS:
            raise NotUnderstoodError

    def peek(self) -> str:
        return str(self.tokens[-1]) if self.tokens else ""

    def take(self) -> str:
        return str(self.tokens.pop()) if self.tokens else ""

    def expect(self, token: str) -> None:
        if self.take() != token:
            raise NotUnderstoodError

    def sum(self) -> Floats:
        value = self.product()
        while self.peek() in ("+", "-"):
            value = _apply(value, self.take(), self.product())
        return value

    def product(self) -> Floats:
        value = self.signed(self.power)
        while self.peek() in ("*", "/", ".*", "./"):
            value = _apply(value, self.take(), self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Floats]) -> Floats:
        if self.peek() in ("+", "-"):
            return -self.signed(operand) if self.take() == "-" else self.signed(operand)
        return operand()

    def power(self) -> Floats:
        value = self.atom()
        while self.peek() in ("^", ".^"):
            value = _apply(value, self.take(), self.signed(self.atom))
        return value

    def atom(self) -> Floats:
        token = self.take()
        if re.fullmatch(NUMBER, token, re.ASCII):
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token in self.known:
            value = self.known[token]
            return value[self.cells(value)] if self.peek() == "(" else value
        if token in _FUNCTIONS:
            self.expect("(")
        elif token != "(":
            raise NotUnderstoodError
        value = self.sum()
        self.expect(")")
        return _FUNCTIONS[token](value) if token in _FUNCTIONS else value

    def cells(self, matrix: Floats) -> tuple[np.ndarray, ...]:
        self.expect("(")
        rows = self.positions(matrix.shape[0])
        self.expect(",")
        columns = self.positions(matrix.shape[1])
        self.expect(")")
        return np.ix_(rows, columns)

    def positions(self, size: int) -> list[int]:
        if self.peek() == ":":
            self.take()
            return list(range(size))
        if self.peek() != "[":
            first = last = self.position(size)
            if self.peek() == ":":
                self.take()
                last = self.position(size)
            return list(range(first, last + 1))
        self.take()
        found = []
        while self.peek() != "]":
            found.append(self.position(size))
            if self.peek() == ",":
                self.take()
        self.take()
        return found

    def position(self, size: int) -> int:
        value = self.atom()
        if value.size != 1 or not (1 <= value.item() <= size and value.item().is_integer()):
            raise NotUnderstoodError
        return int(value.item()) - 1


def _apply(left: Floats, operator: str, right: Floats) -> Floats:
    """Element by element; whatever MATLAB would treat as matrix algebra is refused."""
    scalars = left.size == 1, right.size == 1
    plain = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}
    if not plain.get(operator, any(scalars) or left.shape == right.shape):
        raise NotUnderstoodError
    return np.asarray(_OPERATORS[operator[-1]](left, right))
