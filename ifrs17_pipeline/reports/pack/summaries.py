"""The result and the carrying amount by portfolio and by group, and the journal by account."""

from collections.abc import Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Figures, Sums, rows_at
from ifrs17_pipeline.reports.pack.primary import PARTS_OF_THE_CARRYING_AMOUNT
from ifrs17_pipeline.reports.wording import Wording

MOST_GROUPS = 15
RESULTS = ("insurance_revenue", "insurance_service_result", "profit", "comprehensive_income")


def by_portfolio(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    lines = RESULTS if figures.years else ()
    stated = figures["statements"].filter(valuation_date=figures.day)
    results = Sums(stated, ["portfolio"], [pl.col("year_to_date").filter(line=line) for line in lines])
    carried = Sums(figures["balances"], ["portfolio"], [pl.col("carrying_amount")])
    table = Exhibit(say("portfolios"), [*(say(f"short_{line}") for line in lines), say("net_liability")])
    table.note = say("portfolios_note") if lines else ""
    rows = [
        row
        for name in sorted({*carried.under(), *results.under()})
        for row in table.line(name, [*results(name), *carried(name)], key=name, always=True)
    ]
    if rows:
        table.total(say("total"), rows)
        yield table


def by_group(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The largest groups, and the rest on one line."""
    columns = {say.caption(name): amount for name, amount in PARTS_OF_THE_CARRYING_AMOUNT.items()}
    groups = figures["balances"].sort(-pl.col("carrying_amount").abs(), "group_id")
    columns = {label: amount for label, amount in columns.items() if groups.select((amount != 0).any()).item()}
    if not columns:
        return
    table = Exhibit(say("groups"), [*columns, say("net_liability")], adds_across=True)
    amounts = groups.select("group_id", **columns).filter(pl.any_horizontal(pl.col(pl.Float64) != 0))
    largest, rest = amounts.head(MOST_GROUPS).sort("group_id"), amounts.slice(MOST_GROUPS)
    rows = [row for name, *values in largest.rows() for row in table.line(name, values)]
    rows += table.line(say("other_groups", n=say.number(len(rest))), rest.drop("group_id").sum().row(0))
    table.total(say("total"), rows)
    yield table


def journal_by_account(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    sql = """SELECT valuation_date, account_code, account_name, sum(debit)::DOUBLE AS debit,
                    sum(credit)::DOUBLE AS credit FROM journal GROUP BY ALL"""
    accounts = rows_at(database, sql, figures.day).drop("valuation_date").sort("account_code", "account_name")
    table = Exhibit(say("journal"), [say("debit"), say("credit")], note=say("journal_note"))
    rows = [row for code, name, *values in accounts.rows() for row in table.line(f"{code} · {name}", values)]
    if rows:
        table.total(say("total"), rows)
        yield table
