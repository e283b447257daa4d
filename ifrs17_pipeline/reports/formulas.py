"""Spreadsheet formulas that carry their own values.

A workbook then shows its figures before it is recalculated, and each formula is compared with the warehouse before it
is written.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

ATOM, POWER, PRODUCT, SUM, COMPARISON = range(5)


@dataclass(frozen=True)
class Formula:
    text: str
    value: Any
    looseness: int = ATOM
    """How weakly its outermost operator binds, which decides where brackets are needed."""

    def __add__(self, other: "Operand") -> "Formula":
        return _infix(self, "+", other, operator.add, SUM)

    def __radd__(self, other: float) -> "Formula":
        return of(other) + self

    def __sub__(self, other: "Operand") -> "Formula":
        return _infix(self, "-", other, operator.sub, SUM)

    def __rsub__(self, other: float) -> "Formula":
        return of(other) - self

    def __mul__(self, other: "Operand") -> "Formula":
        return _infix(self, "*", other, operator.mul, PRODUCT)

    def __truediv__(self, other: "Operand") -> "Formula":
        return _infix(self, "/", other, lambda a, b: a / b if b else float("nan"), PRODUCT)

    def __pow__(self, other: "Operand") -> "Formula":
        return _infix(self, "^", other, operator.pow, POWER)

    def __neg__(self) -> "Formula":
        return Formula(f"-{self.within(ATOM)}", -self.value, SUM)

    def compared(self, symbol: str, other: "Operand") -> "Formula":
        return _infix(self, symbol, other, COMPARISONS[symbol], COMPARISON)

    def within(self, looseness: int) -> str:
        return self.text if self.looseness <= looseness else f"({self.text})"


Operand = Formula | float | str
COMPARISONS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}


def of(operand: Operand) -> Formula:
    if isinstance(operand, Formula):
        return operand
    if isinstance(operand, str):
        return Formula('"{}"'.format(operand.replace('"', '""')), operand)
    return Formula(repr(float(operand)).removesuffix(".0").upper(), operand, SUM if operand < 0 else ATOM)


def call(name: str, function: Callable[..., float], *operands: Operand) -> Formula:
    arguments = [of(operand) for operand in operands]
    return Formula(f"{name}({','.join(a.text for a in arguments)})", function(*(a.value for a in arguments)))


def greatest(*operands: Operand) -> Formula:
    return call("MAX", max, *operands)


def least(*operands: Operand) -> Formula:
    return call("MIN", min, *operands)


def when(condition: Formula, then: Operand, otherwise: Operand) -> Formula:
    return call("IF", lambda test, a, b: a if test else b, condition, then, otherwise)


def added(operands: Iterable[Formula]) -> Formula:
    first, *rest = list(operands) or [of(0)]
    return sum(rest, first)


def _infix(left: Formula, symbol: str, other: Operand, function: Callable[..., float], looseness: int) -> Formula:
    right = of(other)
    text = f"{left.within(looseness)}{symbol}{right.within(looseness - 1)}"
    return Formula(text, float(function(left.value, right.value)), looseness)
