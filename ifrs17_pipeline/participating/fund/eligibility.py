"""Whether a dividend class has direct participation features (IFRS 17 B101 to B109; CIA 221039, section 3)."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats, discount
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.participating.fund.projection import discount_factors, project, ratio
from ifrs17_pipeline.participating.fund.scenarios import Scenarios

RETURN_BUMP = 0.001


class Expected(NamedTuple):
    """Probability-weighted present values, at the assumed return."""

    invested: Floats
    earned: Floats
    fees: Floats
    paid: Floats
    guarantees: Floats


def assess(position: Position, scenarios: Scenarios) -> pl.DataFrame:
    """Each class's verdict, on the entity's expectations: the scenarios' risks around the assumed return."""
    risks = scenarios.centred()
    base, bumped = _expected(position, risks, 0.0), _expected(position, risks, RETURN_BUMP)
    passed_on = bumped.paid - base.paid
    measured = position.classes.with_columns(
        share_of_returns=_share_of_returns(base),
        variability=ratio(passed_on + bumped.guarantees - base.guarantees, passed_on),
    )
    return measured.with_columns(
        criterion_a=pl.col("identified_pool") & pl.col("enforceable"),
        criterion_b=pl.col("share_of_returns") >= pl.col("substantial_share"),
        criterion_c=pl.col("variability") >= pl.col("substantial_variability"),
    ).select(
        "dividend_class",
        "share_of_returns",
        "variability",
        "^criterion_.$",
        eligible=pl.all_horizontal("^criterion_.$"),
        reasons=_reasons(),
    )


def _expected(position: Position, risks: Scenarios, bump: float) -> Expected:
    growth = position.assumed_growth
    means = [
        [flow.mean(axis=1) for flow in (f.invested, f.earned, f.fees, f.paid, f.top_up - f.recouped)]
        for f in project(position.plan, growth * discount(bump, -1), risks)
    ]
    return Expected(*np.einsum("mfc,cm->fc", np.array(means), discount_factors(growth)))


def _share_of_returns(values: Expected) -> Floats:
    """The yearly return that policyholders receive, guarantees included, over the yearly return on the pool."""
    gross, net = (
        (1 + ratio(amount, values.invested)) ** 12 - 1
        for amount in (values.earned, values.earned - values.fees + values.guarantees)
    )
    return ratio(net, np.where(gross > 1e-12, gross, 0), np.where(net > -1e-12, 1.0, 0.0))


def _reasons() -> pl.Expr:
    def percent(name: str) -> pl.Expr:
        return pl.format("{}%", (100 * pl.col(name)).round(1))

    def verdict(criterion: str) -> pl.Expr:
        return pl.when(criterion).then(pl.lit("is met")).otherwise(pl.lit("fails"))

    pool = (
        pl.when(~pl.col("identified_pool"))
        .then(pl.lit("there is no clearly identified pool"))
        .when(~pl.col("enforceable"))
        .then(pl.lit("the link to the pool is not enforceable"))
        .otherwise(pl.lit("the link to a clearly identified pool is enforceable"))
    )
    return pl.format(
        "B101(a) {}: {}. B101(b) {}: policyholders expect {} of the returns, against a threshold of {}. "
        "B101(c) {}: {} of a change in their share reaches their payments, against a threshold of {}",
        verdict("criterion_a"),
        pool,
        verdict("criterion_b"),
        percent("share_of_returns"),
        percent("substantial_share"),
        verdict("criterion_c"),
        percent("variability"),
        percent("substantial_variability"),
    )
