"""`ifrs17 validate`."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import book_or_what_if
from ifrs17_pipeline.cli._printing.text import printable
from ifrs17_pipeline.problems import Problem

if TYPE_CHECKING:
    from ifrs17_pipeline.cli._validation import Verdict

MOST_FILES, MOST_IN_A_FILE, MOST_IN_JSON = 40, 20, 1000


@click.command()
@book_or_what_if
@click.option("--format", "style", type=click.Choice(["text", "json"]), default="text", help="JSON is for programs.")
def validate(book: Path, style: str) -> None:
    """List every problem in a book's settings and inputs. Writes nothing.

    It also closes the book in memory, to find what no single file shows. Warnings alone leave the exit status 0.
    """
    from ifrs17_pipeline.cli._validation import examine

    verdict = examine(book)
    found = verdict.findings
    if style == "json":
        click.echo(json.dumps(_as_json(verdict), indent=2))
    else:
        for title, problems in (("Notes", found.notes), ("Warnings", found.warnings), ("Errors", found.errors)):
            for line in _listed(title, problems):
                click.echo(printable(line), err=title == "Errors")
    if verdict.status or style == "text":
        click.echo(_summary(verdict), err=bool(verdict.status))
    click.get_current_context().exit(verdict.status)


def _listed(title: str, problems: list[Problem]) -> Iterator[str]:
    by_file = defaultdict(list)
    for problem in problems:
        by_file[problem.file or "Closing the book"].append(replace(problem, file=None))
    yield from [title] if problems else []
    for file, own in list(by_file.items())[:MOST_FILES]:
        yield f"  {file}"
        yield from (f"    {problem}" for problem in own[:MOST_IN_A_FILE])
        if len(own) > MOST_IN_A_FILE:
            yield f"    ... and {len(own) - MOST_IN_A_FILE:,} more, which --format json lists."
    if len(by_file) > MOST_FILES:
        yield f"  ... and {len(by_file) - MOST_FILES:,} more files, which --format json lists."


def _summary(verdict: "Verdict") -> str:
    errors, warnings, closes = verdict.findings.errors, verdict.findings.warnings, verdict.closes
    if errors:
        counts = f"{_count(len(errors), 'error')} and {_count(len(warnings), 'warning')}."
        return f"{counts} What depends on an error is checked once it is fixed."
    read = f"{_count(sum(verdict.rows.values()), 'row')} of {_count(len(verdict.rows), 'input')}"
    outcome = f"No errors, but {_count(len(warnings), 'warning')}," if warnings else "No problems"
    return f"{outcome} in {_count(len(closes), 'close')}, {closes[0]} to {closes[-1]}, from {read}."


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _as_json(verdict: "Verdict") -> dict[str, object]:
    lists: dict[str, list[Problem]] = vars(verdict.findings)
    return {
        "valid": not verdict.status,
        "counts": {name: len(problems) for name, problems in lists.items()},
        **{name: [asdict(problem) for problem in problems[:MOST_IN_JSON]] for name, problems in lists.items()},
        "rows": verdict.rows,
        "closes": [day.isoformat() for day in verdict.closes],
    }
