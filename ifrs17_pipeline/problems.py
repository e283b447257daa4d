"""What is wrong with a book, said so that its owner can fix it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

MOST_SHOWN = 20


@dataclass(frozen=True)
class Problem:
    """One fault, where it is, and what to do about it."""

    message: str
    fix: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(str(part) for part in place if part)
        return f"{where + ': ' if where else ''}{self.message} {self.fix}".strip()


class InputError(Exception):
    """Bad settings, input or usage. The command line prints it and exits with status 2."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = [problems] if isinstance(problems, Problem) else list(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_SHOWN]]
        if len(self.problems) > MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - MOST_SHOWN} more. `ifrs17 validate` lists them.")
        return "\n".join(lines)


class CloseError(Exception):
    """A failure that the inputs did not cause. The command line prints it and exits with status 1."""

    blames_input = False
    """True for a failed check that names a fix in the inputs; the status is then 2."""


def refuse(problems: Iterable[Problem]) -> None:
    """Raise if there is any problem."""
    if found := list(problems):
        raise InputError(found)


def row_problems(rows: "pl.DataFrame", message: str, fix: str, column: str | None = None) -> list[Problem]:
    """A problem for each row, at its place in its file if it has one. The texts may name its columns in braces."""
    problems = (
        Problem(message.format_map(row), fix.format_map(row), row.get("source_file"), row.get("source_row"), column)
        for row in rows.iter_rows(named=True)
    )
    return sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0, problem.message))


def refuse_rows(rows: "pl.DataFrame", message: str, fix: str, column: str | None = None) -> None:
    refuse(row_problems(rows, message, fix, column))


def described(rows: "pl.DataFrame", template: str) -> list[str]:
    """A sentence for each row, from a template that names its columns in braces."""
    return sorted({template.format_map(row) for row in rows.iter_rows(named=True)})


def nearest(word: str, known: Iterable[str]) -> str:
    """A suggestion for a misspelt word, or else the choices."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Use one of: {some(choices, 12)}." if choices else ""


def some(items: Sequence[object], most: int = 5, separator: str = ", ") -> str:
    """The first few items and a count of the rest, so that no message floods the screen."""
    shown = separator.join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
