"""The few lines that a run ends with, read back from the published warehouse."""

from collections.abc import Iterable
from datetime import date

from duckdb import DuckDBPyConnection
from polars import col

from ifrs17_pipeline.cli._printing.text import accounting, printable, text_table
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.plan import Plan
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums
from ifrs17_pipeline.reports.pack import primary
from ifrs17_pipeline.reports.pack.rounding import Rounder
from ifrs17_pipeline.schemas.ledger.tables import LINES
from ifrs17_pipeline.warehouse.query import reading

MOST_WARNINGS = 6
ACQUISITION_ASSET = "Asset for acquisition cash flows"
BALANCES = {
    "Remaining coverage": primary.PARTS_OF_THE_CARRYING_AMOUNT["lrc"],
    "  of which CSM": col("csm"),
    "Incurred claims": primary.PARTS_OF_THE_CARRYING_AMOUNT["lic"],
    ACQUISITION_ASSET: primary.PARTS_OF_THE_CARRYING_AMOUNT["acquisition_asset"],
    "Carrying amount": col("carrying_amount"),
    "Finance expense in AOCI": col("aoci"),
}
LABELS = {
    "insurance_finance_pl": "Insurance finance, profit or loss",
    "insurance_finance_oci": "Insurance finance, OCI",
}


def summary(book: Book, plan: Plan, seconds: float) -> str:
    last, entity = plan.closes[-1], book.settings.entity
    done = f"closed {_span(plan.due)} in {seconds:.1f} s" if plan.due else "nothing to do"
    current = len(plan.closes) - len(plan.due)
    headline = f"{printable(entity.name)}: {done}{f'; {current} already current' if current else ''}."
    with reading(book.root) as database:
        figures = results(database, last, book.calendar, entity.currency) or [_curves(database, last)]
        parts = [headline, *figures, _checks(database, last)]
    return "\n\n".join(filter(None, parts))


def _span(days: list[date]) -> str:
    return f"{days[0]:%Y-%m}" if len(days) == 1 else f"{len(days)} periods, {days[0]:%Y-%m} to {days[-1]:%Y-%m},"


def results(database: DuckDBPyConnection, day: date, calendar: Calendar, currency: str) -> list[str]:
    """The income and the liabilities, rounded as the report rounds them."""
    figures, rounder = Figures.read(database, day, calendar, only=primary.TABLES), Rounder(1)
    rounder.tables(primary.tables(figures))

    def printed(amounts: Iterable[float]) -> list[str]:
        return [accounting(rounder.figure(amount)) for amount in amounts]

    stated = Sums(figures["statements"].filter(valuation_date=day), ["line"], [col("amount"), col("year_to_date")])
    income = [
        [LABELS.get(line, line.replace("_", " ").capitalize()), *printed(stated(line))]
        for line in LINES
        if line in stated.under()
    ]
    carried = Sums(figures["balances"], ["side"], list(BALANCES.values()))
    sides = [side for side in SIDES if side in carried.under()]
    liabilities = [
        [label, *printed(amounts)]
        for label, *amounts in zip(BALANCES, *map(carried, sides), strict=True)
        if label != ACQUISITION_ASSET or any(amounts)
    ]
    tables = [
        ([f"Income to {day}, {currency}", "Period ", "Year to date "], income),
        ([f"Liabilities at {day}", *(f"{side.capitalize()} " for side in sides)], liabilities if sides else []),
    ]
    return [text_table(header, rows, 1) for header, rows in tables if rows]


def _curves(database: DuckDBPyConnection, day: date) -> str:
    sql = """SELECT curve, list(spot_rate ORDER BY term_months) FROM curves
             WHERE valuation_date = ? AND term_months IN (12, 60, 120, 360) GROUP BY curve ORDER BY curve"""
    rows = [[curve, *(f"{rate:.3%}" for rate in rates)] for curve, rates in database.execute(sql, [day]).fetchall()]
    return text_table([f"Spot rates at {day}", "1 year", "5 years", "10 years", "30 years"], rows, 1)


def _checks(database: DuckDBPyConnection, day: date) -> str:
    [(passed,)] = database.execute("SELECT count(*) FROM checks WHERE passed AND valuation_date <= ?", [day]).fetchall()
    sql = """SELECT name, count(*), max(valuation_date), arg_max(detail, valuation_date) FROM checks
             WHERE NOT passed AND valuation_date <= ? GROUP BY asset, name ORDER BY 3 DESC, 1"""
    warnings = database.execute(sql, [day]).fetchall()
    lines = [f"{passed:,} checks passed{'' if warnings else ', with no warnings'}."]
    for name, count, latest, detail in warnings[:MOST_WARNINGS]:
        when = f"{count} closes, latest {latest}" if count > 1 else latest
        lines.append(f"Warning: {name} ({when}): {printable(detail[:300])}{'…' if len(detail) > 300 else ''}")
    if warnings:
        lines.append("All warnings: SELECT * FROM checks WHERE NOT passed")
    return "\n".join(lines)
