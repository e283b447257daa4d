"""The claims that a period is expected to incur, and whether they are paid at once or join a reserve."""

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.claims.exposure import EARNING, age_months, pattern_age, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import share_paid
from ifrs17_pipeline.claims.payments import discounted_payments, expected_payments
from ifrs17_pipeline.claims.rows import CLAIMS, HELD, YEAR
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.forecast import estimated
from ifrs17_pipeline.forecast.estimated import AMOUNT, GROUP, MONTH
from ifrs17_pipeline.forecast.period import Ahead, stacked
from ifrs17_pipeline.forecast.planned import PLANNED
from ifrs17_pipeline.periods import accident_year_of, end_instant, start_instant
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.claims.tables import CLAIM_POSITIONS, CLAIM_RESERVES
from ifrs17_pipeline.schemas.coverage.tables import RETROACTIVE_COVERS
from ifrs17_pipeline.schemas.curves.tables import CURVES
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.policies.tables import POLICY_GROUPS
from ifrs17_pipeline.schemas.reinsurance.tables import TREATY_GROUPS

LINE = ["portfolio", "side"]
ULTIMATE = col("paid") + col("unpaid")


def incurred(ahead: Ahead) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `actuals`, and the undiscounted `amount` that each group adds to each segment and accident year."""
    estimates = estimated.own_estimates(ahead)
    earned = _rated(ahead, estimated.earned(ahead, estimates))
    # A projected claim is a value when it is incurred, unless its portfolio has a pattern to derive that value from.
    patterned = [name for name in set(ahead.groups["portfolio"]) if ahead.settings.policy(name).claims_payment_pattern]
    is_value = ~col("portfolio").is_in(patterned) & ~col("group_id").str.ends_with(PLANNED)
    claims = stacked(
        estimated.falling_due(ahead, estimates).filter(flow="claims").with_columns(is_value=is_value),
        earned.with_columns(amount=col("earned") * col("loss_ratio"), is_value=False, collectable=1.0),
    )
    segments = _segments(ahead)
    in_cash = ahead.scan(ACTUALS).filter(flow="claims").select("group_id").unique().collect()
    reserved = claims.join(in_cash, on="group_id", how="anti").join(segments, on=LINE)
    at_once = claims.join(reserved, on="group_id", how="anti").with_columns(
        AMOUNT * col("collectable") * _pattern_value(ahead, patterned), flow=pl.lit("claims")
    )
    new = _undiscounted(ahead, _with_years(ahead, reserved.with_columns(AMOUNT * col("share"))))
    new = stacked(new, _ceded(ahead, new))
    by_year = new.group_by(*GROUP, "segment", "accident_year").agg(AMOUNT.sum())
    return stacked(at_once, _maintenance(ahead, earned, estimates)), by_year


def paid_share(ahead: Ahead, years: pl.DataFrame) -> pl.Series:
    """The share of each year's claims that its pattern has paid by the close. With no pattern yet, it is nil."""
    patterns = ahead.patterns
    return share_paid(
        years, patterns, pattern_age(age_months(ahead.close, ahead.settings.calendar.accident_lead))
    ).fill_null(0.0)


def _rated(ahead: Ahead, earned: pl.DataFrame) -> pl.DataFrame:
    """Revenue with no claims would pass for profit."""
    in_cash = ahead.scan(ACTUALS).filter(flow="claims").select("group_id").unique().collect()
    claimed = stacked(ahead.before(CLAIM_RESERVES), ahead.groups.join(in_cash, on="group_id", how="semi"))["portfolio"]
    for name in earned.filter(col("loss_ratio").is_null())["portfolio"].unique().sort():
        fix = "Give its loss ratio in inputs/loss_ratios, or project its claims in inputs/projections."
        problem = Problem(f"{name} earns premium after {ahead.made_from}, and nothing says what claims to expect.", fix)
        (ahead.gaps if name in claimed else ahead.warnings).append(problem)
    return earned.drop_nulls("loss_ratio")


def _maintenance(ahead: Ahead, earned: pl.DataFrame, estimates: pl.LazyFrame) -> pl.DataFrame:
    """The ratio includes claims handling, of which the load on reserves is paid with the claims."""
    projecting = estimates.filter(flow="maintenance").select("group_id").unique().collect()
    ratio = col("maintenance_ratio") - col("loss_ratio") * ahead.settings.policy_column("claims_handling")
    rows = earned.join(projecting, on="group_id", how="anti")
    return rows.with_columns(flow=pl.lit("maintenance"), amount=col("earned") * ratio.clip(0))


def _segments(ahead: Ahead) -> pl.DataFrame:
    """Each segment's `share` of its portfolio's new claims, by its last two years at the last real close."""
    reserves = ahead.table(CLAIM_RESERVES, ahead.made_from)
    recent = reserves.filter(col("accident_year") >= col("accident_year").max().over(LINE) - 1)
    sizes = recent.group_by(*LINE, "segment").agg(size=ULTIMATE.sum().abs()).filter(col("size") > 0)
    unclaimed = [
        (name, "issued", segment, 1.0)
        for name in set(ahead.after(POLICY_GROUPS)["portfolio"]) - set(sizes.filter(~HELD)["portfolio"])
        for segment in getattr(ahead.settings.policy(name), "segments", None) or [name]
    ]
    sizes = pl.concat([sizes, pl.DataFrame(unclaimed, sizes.schema, orient="row")])
    return sizes.select(*LINE, "segment", share=col("size") / col("size").sum().over(LINE))


def _with_years(ahead: Ahead, claims: pl.DataFrame) -> pl.DataFrame:
    """A portfolio that counts by policy year has a group's claims in its issue year."""
    issued = stacked(ahead.groups, ahead.after(POLICY_GROUPS)).group_by("group_id").agg(pl.min("recognition_date"))
    lead = ahead.settings.calendar.accident_lead
    year = (
        pl.when(EARNING > 0).then(accident_year_of(col("recognition_date"), lead)).otherwise((MONTH - 1 + lead) // 12)
    )
    claims = with_earning_months(claims.join(issued, on="group_id"), ahead.settings)
    return claims.with_columns(accident_year=year.cast(pl.Int64))


def _undiscounted(ahead: Ahead, claims: pl.DataFrame) -> pl.DataFrame:
    """Grosses up a value, so that what is paid and the discounted reserve come to it at the close."""
    key = ["portfolio", *YEAR]
    years = claims.filter("is_value").select(*key, "earning_months").unique()
    patterns = ahead.patterns
    if (years := years.join(patterns, on=["segment", "side"], how="semi")).is_empty():
        return claims
    years = years.with_columns(paid=paid_share(ahead, years)).with_columns(unpaid=1 - col("paid"), group_id="segment")
    payments = expected_payments(years.drop("earning_months"), patterns, ahead.close, ahead.settings)
    later = discounted_payments(payments, Curves.of_table(ahead.after(CURVES)), ahead.settings)
    parts = stacked(years.select(*key, value="paid"), later.select(*key, value="present_value"))
    claims = claims.join(parts.group_by(key).sum(), on=key, how="left")
    return claims.with_columns(AMOUNT / pl.when("is_value").then("value").fill_null(1.0))


def _pattern_value(ahead: Ahead, portfolios: list[str]) -> pl.Expr:
    """What 1 of claims is worth when it is incurred, where a payment pattern derives that."""
    curves, values = Curves.of_table(ahead.after(CURVES)), {}
    for name in portfolios:
        policy = ahead.settings.policy(name)
        if policy.lrc_curve in curves.names:
            shares, row = policy.claims_payment_pattern, curves.rows(pl.Series([policy.lrc_curve]))
            values[name] = float(np.dot(shares, curves.factor(row, 12 * np.arange(len(shares)) + 6)))
    return col("portfolio").replace_strict(values, default=1.0, return_dtype=pl.Float64) if values else pl.lit(1.0)


def _ceded(ahead: Ahead, new: pl.DataFrame) -> pl.DataFrame:
    """Ceded claims that `claims` gives keep their share of the latest year's, while their cover is in force."""
    positions = ahead.table(CLAIM_POSITIONS, ahead.made_from).filter(CLAIMS)
    gross = positions.filter(~HELD).filter(col("accident_year") == col("accident_year").max().over("segment"))
    recurring = (ULTIMATE - col("one_off").fill_null(0.0)).sum()
    year, projected = ["segment", "accident_year"], new.filter(HELD)
    shares = (
        positions.filter(HELD, kind="claims")
        .join(ahead.before(RETROACTIVE_COVERS), on="group_id", how="anti")
        .group_by("portfolio", *year, "group_id")
        .agg(ceded=recurring)
        .join(gross.group_by(year).agg(gross=recurring), on=year)
        .filter(col("gross") > 0, col("ceded") > 0)
        .join(projected, on="segment", how="anti")
        .select("portfolio", "segment", "group_id", ceded=col("ceded") / col("gross"))
    )
    if shares.is_empty():
        return new.clear()
    treaties = stacked(ahead.groups.filter(HELD), ahead.before(TREATY_GROUPS)).select(
        owner="portfolio",
        treaty="group_id",
        starts=start_instant(col("recognition_date")),
        ends=end_instant(col("coverage_end")),
    )
    months = new.filter(~HELD).group_by(*year, "month").agg(AMOUNT.sum()).join(shares, on="segment").with_row_index()
    is_its = (col("treaty") == col("group_id")).fill_null(col("owner") == col("portfolio"))
    in_force = (pl.min_horizontal("ends", MONTH) - pl.max_horizontal("starts", MONTH - 1)).clip(0)
    cover = months.join(treaties, how="cross").filter(is_its).group_by("index").agg(covered=in_force.sum().clip(0, 1))
    months = months.join(cover, on="index", how="left")
    return months.with_columns(AMOUNT * col("ceded") * col("covered").fill_null(1.0), side=pl.lit("held"))
