"""Everything that is wrong with a book, found without writing anything."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.sources.snapshots import previewed
from ifrs17_pipeline.problems import CloseError, InputError, Problem
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.store import DryStore


@dataclass
class Verdict:
    findings: Findings = field(default_factory=Findings)
    rows: dict[str, int] = field(default_factory=dict)
    closes: list[date] = field(default_factory=list)
    engine_faults: int = 0
    """How many of the errors are failed checks that do not blame the inputs."""

    @property
    def status(self) -> int:
        errors = len(self.findings.errors)
        return 2 if errors > self.engine_faults else 1 if errors else 0


def examine(root: Path) -> Verdict:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        return _examined(root, Path(scratch))


def _examined(root: Path, scratch: Path) -> Verdict:
    verdict = Verdict()
    try:
        book = Book(root)
        if book.settings.sources and not book.variation:
            try:
                files = previewed(book.root, book.settings.sources, scratch)
            except CloseError as error:
                return Verdict(Findings([Problem(str(error), file=SETTINGS_FILE)]), engine_faults=1)
            book.folder = Folder(book.root, book.settings, files, book.ingested.read)
        verdict.findings = Findings(book.problems(), book.warnings(), book.notes())
        verdict.rows = book.row_counts()
        verdict.closes = book.calendar.closes(book.last_close(despite_errors=True))
        _close_in_memory(Engine(book, stages(), DryStore(layout.folder(book.root))), verdict)
    except InputError as error:
        verdict.findings.errors += [problem for problem in error.problems if problem not in verdict.findings.errors]
    return verdict


def _close_in_memory(engine: Engine, verdict: Verdict) -> None:
    """Finds what no file shows, such as a missing curve.

    A stage that reads something faulty raises that same fault, so it is listed once, and all other stages still run.
    """
    seen: set[object] = set(verdict.findings.errors)
    errors: dict[object, list[Problem]] = defaultdict(list)
    warnings: dict[object, list[Problem]] = defaultdict(list)
    for stage in engine.stages:
        for day in verdict.closes:
            try:
                checks = engine.result(stage, day).checks if engine.applies(stage, day) else []
            except InputError as error:
                for problem in (problem for problem in error.problems if problem not in seen):
                    errors[replace(problem, message=re.sub(r"\d{4}-\d\d(-\d\d)?", "", problem.message))].append(problem)
                seen.update(error.problems)
            except CheckError as error:
                if error not in seen:
                    kind = error.stage, *(check.name for check in error.checks if not check.passed)
                    for at, problem in enumerate(error.problems):
                        verdict.engine_faults += not error.blames_input and (kind, at) not in errors
                        errors[kind, at].append(problem)
                seen.add(error)
            else:
                for check in (check for check in checks if not check.passed):
                    warnings[stage, check.name].append(Problem(f"{day}: {check.name}: {check.detail}"))
    verdict.findings.errors += map(_once, errors.values())
    verdict.findings.warnings += map(_once, warnings.values())


def _once(alike: Sequence[Problem]) -> Problem:
    """The first of some problems that differ only in their close."""
    first, others = alike[0], len(alike) - 1
    later = f" Likewise at {others} more date{'s' * (others > 1)}." if others else ""
    return replace(first, message=first.message + later)
