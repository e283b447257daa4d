"""Gross, ceded and net results, each treaty's use of its limit, and what each reinsurer owes."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection
from polars import col

from ifrs17_pipeline.reinsurance.subject import parts
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, queried, rows_at
from ifrs17_pipeline.reports.wording import Wording

ACCOUNTS = {"insurance_revenue": "net_premiums", "insurance_service_expense": "net_claims"}
SERVICE = """
    SELECT portfolio, group_id, side, account, -sum(amount) AS amount FROM movements
    WHERE valuation_date > ? AND valuation_date <= ? AND account IN ('insurance_revenue', 'insurance_service_expense')
    GROUP BY ALL"""
# What each treaty has ceded from each portfolio so far, as income, with the actuary's own estimates.
CEDED = """
    SELECT valuation_date, portfolio, group_id, covered_portfolio, commission - premium_earned AS insurance_revenue,
           ceded_paid + ceded_unpaid - reinstatement_premium + coalesce(own, 0) AS insurance_service_expense
    FROM cessions_by_portfolio LEFT JOIN (
        SELECT valuation_date, group_id, covered_portfolio, sum(difference) AS own FROM ceded_estimates
        JOIN (SELECT DISTINCT valuation_date, segment, portfolio AS covered_portfolio FROM gross_claims)
        USING (valuation_date, segment) GROUP BY ALL
    ) USING (valuation_date, group_id, covered_portfolio)"""


def reinsurance(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    yield from _gross_ceded_and_net(database, figures, say)
    yield from _limits(database, figures, say)
    yield from _recoverables(database, figures, say)


def _gross_ceded_and_net(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    if not figures.years:
        return
    opening = figures.years[0].opening
    service = queried(database, SERVICE, opening, figures.day)
    if (held := service.filter(col("amount") != 0, side="held")).is_empty():
        return
    ceded = _by_covered_portfolio(held, database, figures, opening)
    rows = pl.concat([service.filter(side="issued"), ceded], how="diagonal")
    rows = rows.with_columns(
        portfolio=pl.when(col("portfolio").is_in(ceded["portfolio"].implode())).then("portfolio").otherwise(pl.lit(""))
    )
    sums = Sums(rows, ["portfolio", "account"], [col("amount").filter(side=side) for side in SIDES])
    table = Exhibit(
        say("gross_ceded_net"),
        [say("gross"), say("ceded"), say("net")],
        subtitle=say.period(opening, figures.day),
        note=say("gross_ceded_net_note"),
        adds_across=True,
    )
    results = []
    for name in sorted(sums.under(), key=lambda name: (not name, name)):
        table.heading(name or say("other_portfolios"))
        lines = [row for key, label in ACCOUNTS.items() for row in table.line(say(label), sums(name, key), always=True)]
        results += table.total(say.caption("insurance_service_result"), lines, "subtotal")
    stated = figures["statements"].filter(valuation_date=figures.day, line="insurance_service_result")
    table.stated(say("total"), Sums(stated, [], [col("year_to_date").filter(side=side) for side in SIDES])(), results)
    yield table


def _by_covered_portfolio(
    held: pl.DataFrame, database: DuckDBPyConnection, figures: Figures, opening: date
) -> pl.DataFrame:
    """A portfolio has its own cessions of the year. Discounting, risk and the like follow its cessions so far."""
    key, now = ["group_id", "account"], col("valuation_date") == figures.day
    cessions = (
        _at_closing_rate(rows_at(database, CEDED, opening, figures.day), figures, *ACCOUNTS)
        .unpivot(list(ACCOUNTS), index=["valuation_date", "group_id", "covered_portfolio"], variable_name="account")
        .group_by(*key, "covered_portfolio")
        .agg(own=(col("value") * (2 * now - 1)).sum(), size=(col("value") * now).sum().abs())
        .with_columns(
            cost=(col("size") * (col("account") == "insurance_revenue")).sum().over("group_id", "covered_portfolio")
        )
        .with_columns(size=pl.when(col("size").sum().over(key) > 0).then("size").otherwise("cost"))
    )
    of_treaties = held.join(cessions, on=key).with_columns(
        amount=col("own") + (col("amount") - col("own").sum().over(key)) * parts(col("size"), key)
    )
    others = held.join(cessions, on=key, how="anti")
    return pl.concat([of_treaties, others], how="diagonal").select(
        "side", "account", "amount", portfolio=pl.coalesce("covered_portfolio", "portfolio")
    )


def _limits(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The treaties that have been active in the year, or have something still to recover."""
    amounts = ["aggregate_limit", "premium_earned", "ceded_paid", "ceded_unpaid", "reinstatement_premium"]
    cessions = _at_closing_rate(rows_at(database, "FROM cessions", *figures.balance_dates), figures, *amounts)
    activity = (col("premium_earned") + col("ceded_paid")).round(2)
    active = ((activity.n_unique() > 1) | (pl.len() == 1)).over("group_id") | (col("ceded_unpaid").abs() > 0.005)
    limit, used = col("share") * col("aggregate_limit"), col("ceded_paid") + col("ceded_unpaid")
    columns = {
        "treaty_premium": col("premium_earned") + col("reinstatement_premium"),
        "treaty_limit": limit,
        "treaty_used": used,
        "treaty_paid": col("ceded_paid"),
        "treaty_left": limit - used,
    }
    table = Exhibit(say("treaties"), [say(name) for name in columns], note=say("treaties_note"))
    shown = cessions.filter(active, valuation_date=figures.day).sort("group_id")
    for name, *values in shown.select("group_id", **columns).rows():
        table.memo(name, values)
    if table.rows:
        yield table


def _recoverables(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    amounts = ["unpaid", "uncollected", "non_performance"]
    balances = _at_closing_rate(rows_at(database, "FROM reinsurer_balances", figures.day), figures, *amounts)
    named = balances.with_columns(
        -col("non_performance"),
        name=pl.concat_str(col("reinsurer").fill_null(say("unnamed")), "rating", separator=" · ", ignore_nulls=True),
    )
    owed = Sums(named, ["name"], list(map(col, amounts)))
    table = Exhibit(say("reinsurers"), [*(say(f"owed_{name}") for name in amounts), say("total")], adds_across=True)
    if rows := [row for name in owed.under() for row in table.line(name, owed(name))]:
        table.total(say("total"), rows)
        yield table


def _at_closing_rate(rows: pl.DataFrame, figures: Figures, *amounts: str) -> pl.DataFrame:
    rates = figures["financial_position"].filter(valuation_date=figures.day).select("portfolio", "exchange_rate")
    return rows.join(rates.unique(), on="portfolio").with_columns(col(amounts) * col("exchange_rate"))
