"""Commissions and premium tax, calculated from their rates."""

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_names
from ifrs17_pipeline.assets.expenses._reading import ESTIMATES, estimates_of, rows_of
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.expenses.on_premium import accruals, experience, payables
from ifrs17_pipeline.expenses.on_premium import commissions as commission
from ifrs17_pipeline.expenses.on_premium import premium_tax as tax
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.expenses.commissions import (
    COMMISSION_ACTUALS,
    COMMISSION_SPLIT,
    COMMISSIONS,
    COMMISSIONS_PAYABLE,
    PREMIUM_TAX,
    PREMIUM_TAX_RATES,
    PROJECTED_COMMISSIONS,
    PROJECTED_PREMIUM_TAX,
)
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.reinsurance.tables import TREATY_GROUPS
from ifrs17_pipeline.valuation.estimates import as_estimates

WITHIN_PREMIUM = warning(
    "within_premium", "No group's commissions exceed its premium.", "Check its rates in inputs/commissions."
)
RATES_USED = warning(
    "rates_used", "Every premium tax rate is for a known portfolio.", "Check the spelling of its name."
)


@stage(
    "cash_flows",
    writes=[COMMISSION_SPLIT, COMMISSIONS_PAYABLE, COMMISSION_ACTUALS, PROJECTED_COMMISSIONS],
    reads=[
        GROUPS,
        DERECOGNITIONS,
        ACTUALS,
        CLAIM_RESERVES,
        TREATY_GROUPS,
        PROJECTED_COMMISSIONS,
        *ESTIMATES,
        *CURRENT_CURVES,
        COMMISSIONS_PAYABLE,
        COMMISSION_ACTUALS,
    ],
    needs=[COMMISSIONS],
    checks=[WITHIN_PREMIUM],
)
def commission_split(close: Close) -> Output:
    """Splits each commission into premium, claims, investment component and expense, and values what is owed."""
    ends = close.rows(DERECOGNITIONS).select("group_id", derecognised="date")
    as_earned = close.table(TREATY_GROUPS).filter(
        close.settings.policy_column("model") == "paa", ~pl.col("retroactive")
    )
    groups = close.rows(GROUPS).join(ends, on="group_id", how="left")
    groups = groups.with_columns(cash_is_earned=pl.col("group_id").is_in(as_earned["group_id"].implode()))
    terms = commission.terms(close.rows(COMMISSIONS), groups)
    if terms.is_empty():
        return {}
    actuals, projections = rows_of(close, ACTUALS, terms), estimates_of(close, terms)
    estimates = close.earlier(PROJECTED_COMMISSIONS, close.previous)
    dates = experience.review_dates(terms, projections, estimates, close.date)
    days = [day for day in (close.previous, close.date) if day]
    claims = pl.concat(experience.reserved(close.table(CLAIM_RESERVES, day), day) for day in days)
    own = rows_of(close, PROJECTIONS, terms).lazy().with_columns(origin=pl.lit("input"))
    own = pl.concat([own, as_estimates(rows_of(close, NEW_BUSINESS, terms))], how="diagonal")
    overdue = experience.out_of_step(groups.join(terms, "group_id", "semi"), actuals, own, close.date, close.settings)
    split = commission.split(terms, experience.experience(dates, groups, actuals, projections, claims, overdue))
    close.check(WITHIN_PREMIUM, commission.excessive(split))
    parts = commission.deferred_parts(split)
    now, earlier = parts.filter(estimate_date=close.date), close.earlier(COMMISSION_ACTUALS, close.previous)
    cash = stacked([commission.with_premium(terms, actuals), now.select(*accruals.KIND, amount="accrued")])
    return {
        COMMISSION_SPLIT: split.filter(estimate_date=close.date),
        COMMISSIONS_PAYABLE: _payable(close, now),
        COMMISSION_ACTUALS: accruals.to_date(cash, earlier, groups, close.previous, close.date),
        PROJECTED_COMMISSIONS: stacked([estimates, commission.projected(terms, parts, projections, dates)]),
    }


@stage(
    "expenses",
    writes=[PREMIUM_TAX, PROJECTED_PREMIUM_TAX],
    reads=[GROUPS, ACTUALS, *ESTIMATES, PREMIUM_TAX],
    needs=[PREMIUM_TAX_RATES],
    checks=[RATES_USED],
)
def premium_tax(close: Close) -> Output:
    """Charges premium tax on the premiums received and projected, under the view that each portfolio takes."""
    rates, groups = close.rows(PREMIUM_TAX_RATES), close.rows(GROUPS)
    known = pl.col("portfolio").is_in([*close.settings.portfolios, *groups["portfolio"].unique()])
    close.check(RATES_USED, described(rates.filter(~known, len(groups) > 0), "{portfolio} has no groups"))
    taxed = tax.taxed_groups(rates, groups)
    paid = tax.on_premium(rows_of(close, ACTUALS, taxed), "date", rates, taxed, close.settings)
    projected = tax.projected(estimates_of(close, taxed), rates, taxed, close.settings)
    return {
        PREMIUM_TAX: accruals.to_date(
            paid, close.earlier(PREMIUM_TAX, close.previous), groups, close.previous, close.date
        ),
        PROJECTED_PREMIUM_TAX: projected.with_columns(follows_premium=True),
    }


def _payable(close: Close, parts: pl.DataFrame) -> pl.DataFrame:
    owed = payables.outstanding(parts, close.earlier(COMMISSIONS_PAYABLE, close.opening), close.date)
    opening = close.opening or close.date
    before = curve_names(close, owed.filter(pl.col("opening_payable") != 0), "lic_curve")
    curves = current_curves(close, before, opening), current_curves(close, curve_names(close, owed, "lic_curve"))
    return payables.valued(owed, *curves, month_number(close.date) - month_number(opening), close.settings)
