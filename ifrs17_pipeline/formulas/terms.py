"""A formula as a tree of operations, and its value: for a frame or for one row."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn

import polars as pl


class Term:
    """Compare with `<`, `>`, `eq` and `ne`, and join tests with `&`, `|` and `~`."""

    def __add__(self, other: "Operand") -> "Term":
        return apply("+", self, other)

    def __radd__(self, other: float) -> "Term":
        return apply("+", other, self)

    def __sub__(self, other: "Operand") -> "Term":
        return apply("-", self, other)

    def __rsub__(self, other: float) -> "Term":
        return apply("-", other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return apply("*", self, other)

    def __rmul__(self, other: float) -> "Term":
        return apply("*", other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return apply("/", other, self)

    def __pow__(self, other: "Operand") -> "Term":
        return apply("^", self, other)

    def __neg__(self) -> "Term":
        return apply("negative", self)

    def __abs__(self) -> "Term":
        return apply("abs", self)

    def __lt__(self, other: "Operand") -> "Term":
        return apply("<", self, other)

    def __le__(self, other: "Operand") -> "Term":
        return apply("<=", self, other)

    def __gt__(self, other: "Operand") -> "Term":
        return apply(">", self, other)

    def __ge__(self, other: "Operand") -> "Term":
        return apply(">=", self, other)

    def eq(self, other: "Operand") -> "Term":
        return apply("=", self, other)

    def ne(self, other: "Operand") -> "Term":
        return apply("<>", self, other)

    def __and__(self, other: "Term") -> "Term":
        return apply("and", self, other)

    def __or__(self, other: "Term") -> "Term":
        return apply("or", self, other)

    def __invert__(self) -> "Term":
        return apply("not", self)

    def __bool__(self) -> NoReturn:
        raise TypeError("A formula is neither true nor false until it is calculated. Use `when`.")


Operand = Term | float | str | None


class Named(Term):
    """A column of the workings. It is found by name, so a model that replaces it changes every formula that has it."""

    name: str


@dataclass(frozen=True, eq=False)
class Constant(Term):
    value: float | str | None


@dataclass(frozen=True, eq=False)
class Operation(Term):
    sign: str
    operands: tuple[Term, ...]


def term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Constant(operand)


def apply(sign: str, *operands: Operand) -> Term:
    return Operation(sign, tuple(map(term, operands)))


def greatest(*operands: Operand) -> Term:
    return apply("max", *operands)


def least(*operands: Operand) -> Term:
    return apply("min", *operands)


def when(test: Term, then: Operand, otherwise: Operand = 0) -> Term:
    return apply("if", test, then, otherwise)


def is_known(optional: Term) -> Term:
    return apply("known", optional)


def total(*parts: Term) -> Term:
    return reduce(operator.add, parts)


def ratio(part: Operand, whole: Term, otherwise: Operand = 0) -> Term:
    size = whole.operands[0] if isinstance(whole, Operation) and whole.sign == "negative" else whole
    return when(size.ne(0), apply("/", part, whole), otherwise)


Functions = dict[str, Callable[..., Any]]
OPERATORS: Functions = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
OPERATORS |= {"^": operator.pow, "negative": operator.neg, "abs": abs, "and": operator.and_, "or": operator.or_}
OPERATORS |= {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OPERATORS |= {"=": operator.eq, "<>": operator.ne}
ON_COLUMNS: Functions = OPERATORS | {
    "not": operator.invert,
    "max": pl.max_horizontal,
    "min": pl.min_horizontal,
    "if": lambda test, then, otherwise: pl.when(test).then(then).otherwise(otherwise),
    "known": pl.Expr.is_not_null,
}
ON_VALUES: Functions = OPERATORS | {
    "/": lambda part, whole: part / whole if whole else math.nan,
    "not": operator.not_,
    "max": max,
    "min": min,
}


def expression(formula: Term) -> pl.Expr:
    if isinstance(formula, Operation):
        result: pl.Expr = ON_COLUMNS[formula.sign](*map(expression, formula.operands))
        return result
    if isinstance(formula, Constant):
        return pl.lit(float(formula.value) if type(formula.value) is int else formula.value)
    assert isinstance(formula, Named)
    return pl.col(formula.name)


def value(formula: Term, row: Mapping[str, Any]) -> Any:
    """None if a figure that it needs is missing."""
    match formula:
        case Operation("if", (test, then, otherwise)):
            return None if (holds := value(test, row)) is None else value(then if holds else otherwise, row)
        case Operation("known", (optional,)):
            return value(optional, row) is not None
        case Operation(sign, operands):
            values = [value(operand, row) for operand in operands]
            if sign in ("and", "or") and (sign == "or") in values:
                return sign == "or"
            return None if None in values else ON_VALUES[sign](*values)
        case Constant(constant):
            return constant
    assert isinstance(formula, Named)
    return row[formula.name]


def named_in(formula: Term) -> Iterator[Named]:
    if isinstance(formula, Named):
        yield formula
    elif isinstance(formula, Operation):
        for operand in formula.operands:
            yield from named_in(operand)


def deciding(formula: Term, row: Mapping[str, Any]) -> Iterator[Named]:
    """The figures that decide its value in a row: not a branch that is not taken, nor what is multiplied by nil."""
    if isinstance(formula, Named):
        yield formula
    elif isinstance(formula, Operation):
        for operand in _deciding_operands(formula, row):
            yield from deciding(operand, row)


def _deciding_operands(formula: Operation, row: Mapping[str, Any]) -> tuple[Term, ...]:
    if formula.sign == "if":
        test, then, otherwise = formula.operands
        return test, then if value(test, row) else otherwise
    settles = {"*": 0, "and": False, "or": True}
    if formula.sign in settles:
        for operand in formula.operands:
            if value(operand, row) == settles[formula.sign]:
                return (operand,)
    return formula.operands
