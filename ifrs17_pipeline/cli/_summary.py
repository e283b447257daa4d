"""The few lines that a run ends with, read back from the published warehouse."""

from datetime import date

from duckdb import DuckDBPyConnection

from ifrs17_pipeline.cli._output import accounting, printable, text_table
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.schedules.plan import Plan
from ifrs17_pipeline.schemas.ledger import LINES
from ifrs17_pipeline.warehouse.query import reading

MOST_WARNINGS = 6
BALANCES = {
    "Remaining coverage": "lrc",
    "  of which CSM": "csm",
    "Incurred claims": "lic_pv + lic_ra",
    "Carrying amount": "carrying_amount",
    "Finance expense in AOCI": "aoci",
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
        figures = [_statement(database, last, entity.currency), _balances(database, last)]
        parts = [headline, *(figures if any(figures) else [_curves(database, last)]), _checks(database, last)]
    return "\n\n".join(filter(None, parts))


def _span(days: list[date]) -> str:
    return f"{days[0]:%Y-%m}" if len(days) == 1 else f"{len(days)} periods, {days[0]:%Y-%m} to {days[-1]:%Y-%m},"


def _statement(database: DuckDBPyConnection, day: date, currency: str) -> str:
    sql = "SELECT line, sum(amount), sum(year_to_date) FROM statements WHERE valuation_date = ? GROUP BY line"
    found = {line: amounts for line, *amounts in database.execute(sql, [day]).fetchall()}
    rows = [
        [LABELS.get(line, line.replace("_", " ").capitalize()), *map(accounting, found[line])]
        for line in LINES
        if line in found
    ]
    return text_table([f"Income to {day}, {currency}", "Period ", "Year to date "], rows, 1) if rows else ""


def _balances(database: DuckDBPyConnection, day: date) -> str:
    sums = ", ".join(f"sum({column})" for column in BALANCES.values())
    sql = f"SELECT side, {sums} FROM balances WHERE valuation_date = ? GROUP BY side ORDER BY side DESC"
    sides = database.execute(sql, [day]).fetchall()
    rows = [[label, *(accounting(side[at]) for side in sides)] for at, label in enumerate(BALANCES, 1)]
    return (
        text_table([f"Liabilities at {day}", *(f"{side[0].capitalize()} " for side in sides)], rows, 1) if sides else ""
    )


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
