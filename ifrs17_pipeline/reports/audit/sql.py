"""Turns the SQL expression of a posting into a spreadsheet formula."""

import ast
import operator
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from ifrs17_pipeline.reports.formulas import Formula, call, greatest, least, of, when

# The SQL that postings use is Python's own syntax, but for these words.
AS_PYTHON = {
    r"\bCASE WHEN\b": "case(",
    r"\b(WHEN|THEN|ELSE)\b": ",",
    r"\bEND\b": ")",
    r"\b(AND|OR|NOT|IN)\b": lambda word: word[0].lower(),
    r"(?<![<>!])=": "==",
    "<>": "!=",
}
ARITHMETIC: dict[type, Callable[..., Formula]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
COMPARISONS = {ast.Eq: "=", ast.NotEq: "<>", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


class NoFormulaError(Exception):
    """The workbook cannot calculate this figure, so it holds the warehouse's value."""


def translate(sql: str, cell: Callable[[str], Formula]) -> Formula:
    """`cell` gives the reference for each column that the expression names."""

    def visit(node: ast.expr) -> Formula:
        match node:
            case ast.Name(name):
                return cell(name)
            case ast.Constant(str(text)):
                return of(text)
            case ast.Constant(int(number) | float(number)):
                return of(number)
            case ast.UnaryOp(ast.USub(), operand):
                return -visit(operand)
            case ast.UnaryOp(ast.Not(), operand):
                return call("NOT", operator.not_, visit(operand))
            case ast.BinOp(left, sign, right) if type(sign) in ARITHMETIC:
                return ARITHMETIC[type(sign)](visit(left), visit(right))
            case ast.Compare(left, [sign], [right]) if type(sign) in COMPARISONS:
                return visit(left).compared(COMPARISONS[type(sign)], visit(right))
            case ast.Compare(left, [ast.In()], [listed]):
                choices = listed.elts if isinstance(listed, ast.Tuple) else [listed]
                return visit(ast.BoolOp(ast.Or(), [ast.Compare(left, [ast.Eq()], [choice]) for choice in choices]))
            case ast.BoolOp(ast.And(), parts):
                return call("AND", lambda *tests: all(tests), *map(visit, parts))
            case ast.BoolOp(ast.Or(), parts):
                return call("OR", lambda *tests: any(tests), *map(visit, parts))
            case ast.Call(ast.Name(name), arguments) if name.lower() in FUNCTIONS:
                return FUNCTIONS[name.lower()](*map(visit, arguments))
        raise NoFormulaError(sql)

    return visit(_parsed(sql))


def _case(*parts: Formula) -> Formula:
    if len(parts) % 2 == 0:
        raise NoFormulaError("CASE without ELSE")
    return parts[0] if len(parts) == 1 else when(parts[0], parts[1], _case(*parts[2:]))


FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "case": _case,
    "greatest": greatest,
    "least": least,
    "ratio": lambda part, whole, otherwise: when(whole.compared("=", 0), otherwise, part / whole),
}


@cache
def _parsed(sql: str) -> ast.expr:
    text = " ".join(sql.split())
    replacement: Any
    for pattern, replacement in AS_PYTHON.items():
        text = re.sub(pattern, replacement, text)
    try:
        return ast.parse(text, mode="eval").body
    except SyntaxError:
        raise NoFormulaError(sql) from None
