"""Read the book's displayed equations into SymPy.

SymPy's own LaTeX parsers refuse or silently misread μ*, C′, ∇V·∇P and max. This one covers only
the book's notation, and refuses everything else.
"""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import sympy as sp

_TOKEN = re.compile(r"\\text\{[^}]*\}|\\[a-zA-Z]+|\\.|:=|\S")
_LAYOUT = re.compile(r"\\([,;! ]|[bB]igg?[lr]|left|right|q?quad)")
_FUNCTIONS = {r"\sin": sp.sin, r"\cos": sp.cos, r"\tan": sp.tan, r"\exp": sp.exp, r"\ln": sp.log}
_BRACKETS = {"(": ")", "[": "]", "{": "}", r"\lVert": r"\rVert"}
_EQUALS = ("=", ":=", r"\approx")
_ENDS = {*_EQUALS, *_BRACKETS.values(), "+", "-", ",", r"\cdot", ""}

Tokens = tuple[str, ...]


def tokens(latex: str) -> Tokens:
    """The equation without its spacing, bracket sizes and closing punctuation."""
    latex = re.sub(r"([_^])\{(\w|\\[a-zA-Z]+)\}", r"\1\2 ", latex)
    found = _TOKEN.findall(re.sub(r"\\[dt]frac", r"\\frac", latex))
    kept = [token for token in found if not _LAYOUT.fullmatch(token)]
    return tuple(kept[:-1] if kept[-1:] in (["."], [","]) else kept)


def split(sequence: Tokens, *separators: str) -> list[Tokens]:
    """Cut at the separators that lie outside all brackets."""
    cuts, depth = [-1], 0
    for index, token in enumerate(sequence):
        depth += (token in _BRACKETS) - (token in _BRACKETS.values())
        if not depth and token in separators:
            cuts.append(index)
    return [sequence[start + 1 : end] for start, end in pairwise([*cuts, len(sequence)])]


def statements(latex: str) -> list[list[Tokens]]:
    """The sides of each comma-separated statement."""
    found = [split(statement, *_EQUALS) for statement in split(tokens(latex), ",")]
    if any(len(sides) < 2 for sides in found):
        raise ValueError(f"each part must state an equality: {latex}")
    return found


def is_definition(latex: str) -> bool:
    parts = split(tokens(latex), ",")
    return all(len(split(part, ":=")) == len(split(part, *_EQUALS)) == 2 for part in parts)


class Reader:
    """Evaluates one side of an equation.

    A name means an expression; or a ``Lambda``, which takes arguments and primes; or a list,
    which takes a subscript (name it ``P_`` if ``P`` is taken). Any other subscript is a partial
    derivative. The name or number at position ``spoil`` is read wrongly on purpose, and
    ``operands`` collects all such positions.
    """

    def __init__(self, side: Tokens, names: Mapping[Tokens, Any], spoil: int = -1) -> None:
        self.side, self.names, self.spoil = side, dict(names), spoil
        self.at, self.end, self.operands = 0, len(side), set[int]()

    def read(self) -> Any:
        value = self._sum()
        self._expect("")
        return value

    def _peek(self, ahead: int = 0) -> str:
        return self.side[self.at + ahead] if self.at + ahead < self.end else ""

    def _take(self, *options: str) -> str:
        if (token := self._peek()) not in options:
            return ""
        self.at += 1
        return token

    def _expect(self, token: str) -> None:
        if self._peek() != token:
            raise self._unreadable()
        self.at += 1

    def _unreadable(self) -> ValueError:
        done, rest = " ".join(self.side[: self.at]), " ".join(self.side[self.at :])
        return ValueError(f"cannot read '{rest}' after '{done}'; does each name have a meaning?")

    def _sum(self) -> Any:
        total = -self._dot() if self._take("-") else self._dot()
        while sign := self._take("+", "-"):
            total = total + self._dot() if sign == "+" else total - self._dot()
        return total

    def _dot(self) -> Any:
        value = self._product()
        return value.dot(self._product()) if self._take(r"\cdot") else value

    def _product(self) -> Any:
        value = self._power()
        while self._peek() not in _ENDS:
            value = value * self._power()
        return value

    def _power(self) -> Any:
        base = self._atom()
        return base ** self._argument() if self._take("^") else base

    def _argument(self) -> Any:
        """As in TeX: a group in braces, or else a single token."""
        return self._atom() if self._peek() == "{" else self._until(self.at + 1)

    def _until(self, end: int) -> Any:
        outer, self.end = self.end, end
        value = self._sum()
        self._expect("")
        self.at, self.end = end, outer
        return value

    def _list(self) -> list[Any]:
        self._expect("(")
        values = [self._sum()]
        while self._take(","):
            values.append(self._sum())
        self._expect(")")
        return [part for each in values for part in (each if each.is_Matrix else [each])]

    def _atom(self) -> Any:
        start = self.at
        if (value := self._operand()) is not None:
            self.operands.add(start)
            if start != self.spoil:
                return value
            return sp.Rational(1, 3) if self.side[start] == "0" else 2 * value
        if opening := self._take(*_BRACKETS):
            value = self._sum()
            self._expect(_BRACKETS[opening])
            return sp.sqrt(value.dot(value)) if opening == r"\lVert" else value
        if function := self._take(*_FUNCTIONS):
            return _FUNCTIONS[function](self._atom())
        if self._take(r"\sqrt"):
            return sp.sqrt(self._argument())
        if self._take(r"\underbrace"):
            value = self._argument()
            for token in ("_", "{", self._peek(2), "}"):
                self._expect(token)
            return value
        forms = {r"\frac": self._fraction, r"\int": self._integral}
        forms |= {r"\sum": self._series, r"\max": self._maximum}
        if form := self._take(*forms):
            return forms[form]()
        raise self._unreadable()

    def _operand(self) -> Any:
        rest = self.side[self.at : self.end]
        if number := re.match(r"\d+(\.\d+)?", "".join(rest)):
            self.at += len(number[0])
            return sp.Rational(number[0])
        name = max((name for name in self.names if rest[: len(name)] == name), key=len, default=())
        if not name:
            return None
        self.at += len(name)
        value = self.names[name]
        if isinstance(value, list):
            if name[-1] != "_":
                self._expect("_")
            value = value[self._argument()]
        while isinstance(value, sp.Lambda) and self._take("'"):
            value = sp.Lambda(value.variables, value.expr.diff(*value.variables))
        if isinstance(value, sp.Lambda):
            value = value(*self._list()) if self._peek() == "(" else value.expr
        return value.diff(*self._variables()) if self._take("_") else value

    def _variables(self) -> list[Any]:
        if not self._take("{"):
            return [self._variable()]
        found = [self._variable()]
        while not self._take("}"):
            found.append(self._variable())
        return found

    def _variable(self) -> Any:
        if not isinstance(symbol := self.names.get((self._peek(),)), sp.Symbol):
            raise self._unreadable()
        self.at += 1
        return symbol

    def _fraction(self) -> Any:
        if self._peek() != "{" or self._peek(1) not in ("d", r"\partial") or self._peek(2) in "^}":
            return self._argument() / self._argument()
        mark = self._peek(1)
        self.at += 2
        value = self._product()
        for token in ("}", "{", mark):
            self._expect(token)
        variable = self._variable()
        self._expect("}")
        return value.diff(variable)

    def _limits(self) -> tuple[Any, Any]:
        self._expect("_")
        low = self._argument()
        self._expect("^")
        return low, self._argument()

    def _integral(self) -> Any:
        limits, side = self._limits(), self.side
        ends = [i for i in range(self.at, self.end - 1) if side[i] == "d" and side[i + 1].isalpha()]
        if not ends:
            raise self._unreadable()
        outer, name = dict(self.names), (side[ends[0] + 1],)
        if not isinstance(outer.get(name), sp.Symbol):
            self.names[name] = sp.Dummy()
        integral = sp.Integral(self._until(ends[0]), (self.names[name], *limits))
        self.at, self.names = ends[0] + 2, outer
        return integral

    def _series(self) -> Any:
        outer, index = dict(self.names), self._peek(2)
        for token in ("_", "{", index, "="):
            self._expect(token)
        low = self._sum()
        self._expect("}")
        self._expect("^")
        high, start, terms = self._argument(), self.at, []
        for value in range(low, high + 1):
            self.at, self.names[index,] = start, sp.Integer(value)
            terms.append(self._product())
        self.names = outer
        return sp.Add(*terms)

    def _maximum(self) -> Any:
        if not self._take("_"):
            return sp.Max(*self._list())
        outer, choice = dict(self.names), sp.Dummy(real=True)
        self.names[self._peek(),] = choice
        self.at += 1
        bracket, self.names = self._atom(), outer
        if not bracket.diff(choice, 2).is_negative:
            raise ValueError(f"cannot find the maximum of {bracket}, which may not be concave")
        (best,) = sp.solve(bracket.diff(choice), choice, simplify=False)
        return bracket.subs(choice, sp.Max(best, 0))  # The choice is a rate, so never negative.
