"""The result against the plan, and the figures that the entity states for its disclosures."""

import polars as pl

from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.ledger import stated
from ifrs17_pipeline.ledger.management import plan
from ifrs17_pipeline.ledger.statements import quarter_start
from ifrs17_pipeline.schemas.ledger.disclosures import FINANCIAL_POSITION
from ifrs17_pipeline.schemas.ledger.management import PLAN, PLAN_VARIANCES
from ifrs17_pipeline.schemas.ledger.stated import (
    ON_DEMAND,
    PAYABLE_ON_DEMAND,
    UNDERLYING_ASSETS,
    UNDERLYING_COMPOSITION,
)
from ifrs17_pipeline.schemas.ledger.tables import STATEMENTS
from ifrs17_pipeline.schemas.participating.tables import PARTICIPATING_CLASSES

PLAN_COMPLETE = warning(
    "plan_complete",
    "The plan covers the year so far, and each portfolio that it names exists.",
    "A figure with a gap in its plan has no variance. Complete inputs/plan.",
)
PLAN_CONSISTENT = warning(
    "plan_consistent",
    "The plan's expenses are negative, and its totals agree with their parts.",
    "In inputs/plan, income is positive and an expense is negative.",
)
ASSETS_AGREE = warning(
    "underlying_assets_agree",
    "Each class's assets add up to its underlying items.",
    "Correct inputs/underlying_assets.",
)


@stage(
    "disclosures", writes=[PLAN_VARIANCES], reads=[STATEMENTS], needs=[PLAN], checks=[PLAN_COMPLETE, PLAN_CONSISTENT]
)
def plan_variances(close: Close) -> Output:
    """Sets the period, the quarter and the year to date against the plan."""
    monthly, statements = plan.by_month(close.rows(PLAN)), close.table(STATEMENTS)
    openings = {
        ("period", "amount"): close.previous,
        ("quarter_to_date", "quarter_to_date"): quarter_start(close.calendar, close.date),
        ("year_to_date", "year_to_date"): close.calendar.year_start(close.date),
    }
    sums = statements.group_by("portfolio", "line").agg(pl.col(pl.Float64).sum())
    spans = {
        name: plan.Span.of(monthly, sums.with_columns(actual=column), opening, close.date)
        for (name, column), opening in openings.items()
        if opening
    }
    if not spans or not (year := spans["year_to_date"]).given:
        return {}
    known = {*close.settings.portfolios, *sums["portfolio"]}
    close.check(PLAN_COMPLETE, [*plan.unknown_portfolios(year, known), *year.gaps()])
    close.check(PLAN_CONSISTENT, year.contradictions())
    return pl.concat(span.variances(name) for name, span in spans.items())


@stage(
    "disclosures",
    writes=[UNDERLYING_COMPOSITION, ON_DEMAND],
    reads=[FINANCIAL_POSITION, PARTICIPATING_CLASSES],
    needs=[UNDERLYING_ASSETS, PAYABLE_ON_DEMAND],
    checks=[ASSETS_AGREE],
)
def stated_disclosures(close: Close) -> Output:
    """Translates the composition of underlying items and the amounts payable on demand."""
    assets, payable = (
        close.rows(spec, close.previous).filter(valuation_date=close.date)
        for spec in (UNDERLYING_ASSETS, PAYABLE_ON_DEMAND)
    )
    issued, classes = close.table(FINANCIAL_POSITION).filter(side="issued"), close.table(PARTICIPATING_CLASSES)
    composition = stated.composition(assets, classes, issued)
    close.check(ASSETS_AGREE, stated.unlike_their_pools(assets, classes))
    return {UNDERLYING_COMPOSITION: composition, ON_DEMAND: stated.on_demand(payable, issued)}
