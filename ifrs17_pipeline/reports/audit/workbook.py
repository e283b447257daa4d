"""The audit workbook: one group's close, recalculated by spreadsheet formulas and set beside the warehouse."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.what_ifs.folders import name_of
from ifrs17_pipeline.formulas import Entries
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.reports.audit.results import Results
from ifrs17_pipeline.reports.audit.workings import Audited
from ifrs17_pipeline.reports.explain.graph import Graph
from ifrs17_pipeline.reports.explain.trail import Evidence
from ifrs17_pipeline.reports.figures import rows_at
from ifrs17_pipeline.reports.formulas import Formula, added
from ifrs17_pipeline.reports.sheets import Sheet, Workbook
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA, TRANSITION
from ifrs17_pipeline.settings import Settings

Entry = tuple[str, str]

GUIDE = (
    ("Results", "Each balance, movement, finance figure and statement line, beside the published one."),
    ("Curves", "The spot rates. Change one, or shift a curve, and every formula follows."),
    ("Cash flow sheets", "The cash flows behind each present value, with their factors."),
    ("Workings sheets", "Each model's calculation, under the names of the warehouse's tables and columns."),
    ("Colours", "Black figures are formulas. Blue ones are values: inputs, opening balances and published figures."),
)


def audited_group(database: DuckDBPyConnection, day: date, group: str) -> Record:
    balances = rows_at(database, "SELECT valuation_date, portfolio, group_id, side FROM balances", day)
    if group not in balances["group_id"]:
        fix = nearest(group, balances["group_id"]) if len(balances) else "That close has no groups."
        raise InputError(Problem(f"No group is named {group!r} at {day}.", fix))
    return balances.filter(group_id=group).row(0, named=True)


def write_audit(book: Book, database: DuckDBPyConnection, group: Record, stale_warning: str | None, path: Path) -> None:
    day = group["valuation_date"]
    with Evidence.of(book.root, day) as evidence, Workbook(path, mark_values=True) as workbook:
        calendar = evidence.settings.calendar.dates
        cover, results = workbook.sheet("About", [30, 120]), Results(workbook, evidence, group)
        audited, previous = Audited(Graph(evidence), group["group_id"], workbook), calendar.previous(day)
        closing_rate, average_rate = results.exchange_rates()
        entries = _entries(audited, day, 1)
        balances = _summed({(c, ""): cells for (c, step), cells in entries.items() if not step}, closing_rate)
        # On the year-to-date basis, an interim period is the difference of two measurements from the same opening.
        for entry, cells in (
            _entries(audited, previous, -1).items() if previous and previous != calendar.opening(day) else ()
        ):
            entries[entry] += cells
        if previous:
            movements = _summed({entry: cells for entry, cells in entries.items() if entry[1]}, average_rate)
        else:
            movements = {(name, TRANSITION.name): cell for (name, _), cell in balances.items() if name in COMPONENTS}
        results.write(
            {name: balances[name, ""] for name in (*COMPONENTS, *MEMORANDA) if (name, "") in balances}, movements
        )
        caveats = [caveat for sheet in audited.sheets.values() for caveat in sheet.caveats()]
        version = rows_at(database, "FROM closes", day)["version"].item()
        what_if = name_of(book.root)
        warnings = {
            "Not the book's figures": what_if and f"These are of the what-if {what_if}.",
            "May be out of date": stale_warning,
        }
        _write_cover(cover, evidence.settings, group, version, results, [*caveats, *results.caveats], warnings)


def _entries(audited: Audited, day: date, sign: int) -> dict[Entry, list[Formula]]:
    """What each model posts by component and step. A closing balance has no step."""
    entries: dict[Entry, list[Formula]] = defaultdict(list)
    for model in catalog.measurements():
        if not (rows := audited.graph.rows_of(model, day, audited.group)):
            continue
        sheet = audited.workings(model, day)
        sheet.write_all()
        for name, post in model.posts:
            having = [row for row in rows if name in model.variant_of(row).figures()]
            if any(row[name] or not isinstance(model, Entries) for row in having):
                total = sheet.total(name)
                entries[post.component, post.step.name if post.step else ""].append(
                    total if post.sign == sign else -total
                )
    return entries


def _summed(entries: dict[Entry, list[Formula]], rate: Formula | None) -> dict[Entry, Formula]:
    return {entry: added(cells) * rate if rate else added(cells) for entry, cells in entries.items()}


def _write_cover(
    sheet: Sheet,
    settings: Settings,
    group: Record,
    version: str,
    results: Results,
    caveats: list[Entry],
    warnings: dict[str, str | None],
) -> None:
    policy, day = settings.policy(group["portfolio"]), group["valuation_date"]
    sheet.add([f"Audit workbook: {settings.entity.name}"], "title")
    for warning in warnings.items():
        if warning[1]:
            sheet.add(warning, "warning")
    facts = {
        "Group": group["group_id"],
        "Portfolio": f"{group['portfolio']} ({group['side']})",
        "Close": f"{day}, from {previous}"
        if (previous := settings.calendar.dates.previous(day))
        else f"{day}, transition",
        "Model": f"{policy.model.upper()}, {'with' if policy.oci else 'without'} OCI",
        "Currency": f"{policy.currency or settings.entity.currency}; the results are in {settings.entity.currency}",
        "Version of the close": version,
    }
    for fact in facts.items():
        sheet.add(fact)
    sheet.add(["Agrees to the cent", results.verdict()], "total")
    sheet.skip()
    for line in GUIDE:
        sheet.add(line, "wrapped")
    sheet.skip()
    sheet.add(["What does not follow a change of rate"], "subtotal")
    for line in [
        ("Opening balances", "The opening CSM and loss component are values from an earlier close."),
        *caveats,
    ]:
        sheet.add(line, "wrapped")
