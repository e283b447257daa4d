"""The use of the PAA, underlying items, and the effect of the transition approaches."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import HALF_A_CENT, Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, as_presented, rows_at
from ifrs17_pipeline.reports.wording import Wording, in_caption_order
from ifrs17_pipeline.schemas.transition import BY_APPROACH
from ifrs17_pipeline.settings import Settings

ENDS = ("opening_csm", "closing_csm", "insurance_revenue")


def premium_allocation(
    database: DuckDBPyConnection, figures: Figures, settings: Settings, say: Wording
) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 97, for each portfolio that has a group of contracts under the PAA."""
    sql = """SELECT valuation_date, portfolio, side, coalesce(criterion, verdict, 'not_assessed') AS ground,
                    count(*) AS groups
             FROM balances LEFT JOIN paa_eligibility USING (valuation_date, portfolio, side, group_id)
             WHERE verdict IS NOT NULL OR lrc <> 0 OR lic_pv <> 0 GROUP BY ALL"""
    grounds = rows_at(database, sql, figures.day).sort("ground")
    table = Exhibit(say("paa"), say("paa_header").split("|"), "97", note=say("paa_note"), kind="text")
    measured = figures["financial_position"].filter(valuation_date=figures.day, model="paa")
    for portfolio, side in measured.sort("portfolio", "side")["portfolio", "side"].rows():
        found = grounds.filter(portfolio=portfolio, side=side)["ground", "groups"].rows()
        if not found:
            continue
        policy = settings.policy(portfolio)
        table.words(
            portfolio + f" · {say('held')}" * (side == "held"),
            "; ".join(say("compared", when=_ground(name, say), figure=say.number(groups)) for name, groups in found),
            say("accreted" if policy.financing_adjustment else "not_accreted"),
            say("acquisition_expensed" if policy.expense_acquisition else "acquisition_deferred"),
        )
    if table.rows:
        yield table


def _ground(name: str, say: Wording) -> str:
    """A paragraph of the standard, or the verdict on a group that meets none."""
    return say(f"paa_{name[-2]}", paragraph=name) if name.endswith(("(a)", "(b)")) else say(f"paa_{name}")


def underlying_items(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 111. What the book does not list is a line of its own."""
    sql = """SELECT valuation_date, fair_value * exchange_rate AS fair_value FROM participating_classes
             JOIN financial_position USING (valuation_date, portfolio) WHERE side = 'issued'"""
    pools = rows_at(database, sql, *figures.balance_dates)
    if figures.day not in pools["valuation_date"]:
        return
    days = [day for day in figures.balance_dates if day in pools["valuation_date"]]
    assets = rows_at(database, "FROM underlying_composition", *days)
    columns = [pl.col("fair_value").filter(valuation_date=day) for day in days]
    listed, whole = Sums(assets, ["asset_class"], columns), Sums(pools, [], columns)()
    table = Exhibit(say("underlying_items"), [say.day(day, short=True) for day in days], "111")

    key = "listed" if figures.day in assets["valuation_date"] else ""

    def where_listed(name: str) -> list[float | None]:
        return [
            amount if day in assets["valuation_date"] else None for day, amount in zip(days, listed(name), strict=True)
        ]

    rows = [row for name in listed.under() for row in table.line(name, where_listed(name), key)]
    # Less than a unit of currency is the rounding of the list.
    unlisted = np.where(np.abs(whole - listed()) < 1, 0, whole - listed())
    rows += table.line(say("not_listed"), unlisted) if rows else []
    table.given(say("fair_value_total"), listed() + unlisted, rows)
    if not key:
        table.note = say("no_composition")
    yield table


def transition_approaches(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 114, for the year to date."""
    if not figures.years:
        return
    year, line, day = figures.years[0], pl.col("line"), pl.col("valuation_date")
    first = figures.closes(year)[0]
    # What one close ends with and the next opens with cancel, unless a group's approach was restated after a lock.
    ended, opened = (line == "closing_csm") & (day < year.close), (line == "opening_csm") & (day > first)
    in_year = (
        figures["transition"]
        .filter(day >= first)
        .with_columns(
            line=pl.when(ended | opened).then(pl.lit("approach_restated")).otherwise(line),
            amount=pl.when(ended).then(-pl.col("amount")).otherwise("amount"),
        )
    )
    for side in SIDES:
        rows = in_year.filter(pl.col("amount") != 0, side=side)
        approaches = [name for name in BY_APPROACH.columns["approach"].choices if name in rows["approach"]]
        if approaches in ([], ["other"]):
            continue
        sums = Sums(rows, ["line"], [as_presented(pl.col("amount")).filter(approach=name) for name in approaches])
        header = [*(say(f"approach_{name}") for name in approaches), say("total")]
        period = say.period(year.opening, year.close)
        table = Exhibit(say(f"transition_{side}"), header, "114", period, adds_across=True)
        parts = table.opening(say("csm_at", day=say.day(year.opening, short=True)), sums("opening_csm"))
        for step in in_caption_order({*sums.under()} - {*ENDS}):
            parts += table.line(say.caption(step, side), sums(step)) if any(abs(sums(step)) > HALF_A_CENT / 10) else []
        table.stated(say("csm_at", day=say.day(year.close, short=True)), sums("closing_csm"), parts)
        if side == "issued":
            table.opening(say.caption("insurance_revenue"), sums("insurance_revenue"))
        yield table
