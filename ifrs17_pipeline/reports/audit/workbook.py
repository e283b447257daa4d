"""The audit workbook: one group's close, recalculated by spreadsheet formulas and set beside the warehouse."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.reports.audit.cash_flows import CurveSheet
from ifrs17_pipeline.reports.audit.group import Audited, Record
from ifrs17_pipeline.reports.audit.results import Results
from ifrs17_pipeline.reports.audit.workings import MODELS, Workings
from ifrs17_pipeline.reports.figures import rows_at
from ifrs17_pipeline.reports.formulas import Formula, added
from ifrs17_pipeline.reports.sheets import Sheet, Workbook
from ifrs17_pipeline.schemas.catalog import measurements
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA, TRANSITION, Measurement
from ifrs17_pipeline.settings import Settings

Measured = dict[Measurement, Workings]
Entry = tuple[str, str]

GUIDE = (
    ("Results", "Each balance, movement, finance figure and statement line, beside the published one."),
    ("Curves", "The spot rates. Change one, or shift a curve, and every formula follows."),
    ("LIC and LRC sheets", "The cash flows of incurred claims and remaining coverage, with factors and values."),
    ("Workings sheets", "Each model's calculation, under the names of the warehouse's tables and columns."),
    ("Colours", "Black figures are formulas. Blue ones are values: inputs, opening balances and published figures."),
)


def audited_group(database: DuckDBPyConnection, day: date, group: str) -> Record:
    balances = rows_at(database, "SELECT valuation_date, portfolio, group_id, side FROM balances", day)
    if group not in balances["group_id"]:
        fix = nearest(group, balances["group_id"]) if len(balances) else "That close has no groups."
        raise InputError(Problem(f"No group is named {group!r} at {day}.", fix))
    return balances.filter(group_id=group).row(0, named=True)


def write_audit(
    book: Book, settings: Settings, database: DuckDBPyConnection, group: Record, stale_warning: str | None, path: Path
) -> None:
    day, calendar = group["valuation_date"], settings.calendar.dates
    previous = calendar.previous(day)
    with Workbook(path, mark_values=True) as workbook:
        cover, results = workbook.sheet("About", [30, 120]), Results(workbook)
        policy = settings.policy(group["portfolio"])
        audited = Audited(book, settings, database, group["group_id"], policy, workbook, CurveSheet(workbook))
        measured = _measured(audited, day)
        # On the year-to-date basis, an interim period is the difference of two measurements from the same opening.
        posted = _measured(audited, previous) if previous and previous != calendar.opening(day) else {}
        closing_rate, average_rate = results.exchange_rates(audited, day)
        balances = _balances(measured, closing_rate)
        if previous:
            movements = _movements(measured, posted, average_rate)
        else:
            movements = {(name, TRANSITION.name): balance for name, balance in balances.items() if name in COMPONENTS}
        results.write(audited, group, balances, movements)
        caveats = [caveat for each in (*measured.values(), *posted.values()) for caveat in each.caveats()]
        _write_cover(cover, audited, group, results, [*caveats, *results.caveats], stale_warning)


def _measured(audited: Audited, close: date) -> Measured:
    found = {each: audited.rows(each.workings.name, close) for each in measurements() if each.workings.published}
    return {each: Workings(audited, each.workings, rows, close) for each, rows in found.items() if len(rows)}


def _balances(measured: Measured, rate: Formula | None) -> dict[str, Formula]:
    parts = defaultdict(list)
    for measurement, workings in measured.items():
        for name, sql in measurement.closing.items():
            parts[name].append(workings.post(f"closing {name}", sql))
    return {name: _translated(added(parts[name]), rate) for name in (*COMPONENTS, *MEMORANDA) if name in parts}


def _movements(measured: Measured, posted: Measured, rate: Formula | None) -> dict[Entry, Formula]:
    totals: dict[Entry, Formula] = {}
    for sign, workings_of in ((1, measured), (-1, posted)):
        for measurement, workings in workings_of.items():
            for posting in measurement.postings:
                entry = posting.component, posting.step.name
                amount = workings.post(" · ".join(entry), posting.formula)
                if entry in totals:
                    totals[entry] = totals[entry] + amount if sign > 0 else totals[entry] - amount
                elif amount.value or measurement.workings.name in MODELS:
                    totals[entry] = amount if sign > 0 else -amount
    return {entry: _translated(amount, rate) for entry, amount in totals.items()}


def _translated(amount: Formula, rate: Formula | None) -> Formula:
    return amount * rate if rate else amount


def _write_cover(
    sheet: Sheet, audited: Audited, group: Record, results: Results, caveats: list[Entry], stale_warning: str | None
) -> None:
    settings, policy, day = audited.settings, audited.policy, group["valuation_date"]
    sheet.add([f"Audit workbook: {settings.entity.name}"], "title")
    if stale_warning:
        sheet.add(["May be out of date", stale_warning], "warning")
    facts = {
        "Group": group["group_id"],
        "Portfolio": f"{group['portfolio']} ({group['side']})",
        "Close": f"{day}, from {previous}"
        if (previous := audited.settings.calendar.dates.previous(day))
        else f"{day}, transition",
        "Model": f"{policy.model.upper()}, {'with' if policy.oci else 'without'} OCI",
        "Currency": f"{policy.currency or settings.entity.currency}; the results are in {settings.entity.currency}",
        "Version of the close": rows_at(audited.database, "FROM closes", day)["version"].item(),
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
