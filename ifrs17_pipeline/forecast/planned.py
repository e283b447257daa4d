"""Planned premium and ratios, as the policies or the estimates that such business would have."""

from datetime import timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.forecast.period import Ahead, Arrivals, stacked
from ifrs17_pipeline.periods import latest, month_end_of, month_number, month_number_of
from ifrs17_pipeline.problems import nearest, refuse_rows, row_problems
from ifrs17_pipeline.schemas.forecast import PLANNED_BUSINESS
from ifrs17_pipeline.schemas.groups import GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.ledger.tables import BALANCES
from ifrs17_pipeline.schemas.policies.inputs import LOSS_RATIOS, POLICIES, RECEIPTS
from ifrs17_pipeline.schemas.policies.tables import POLICY_GROUPS

PLANNED = "-planned"
START, END, PREMIUM, DAY = col("period_start"), col("period_end"), col("premium"), timedelta(1)
RATIOS = ("loss_ratio", "maintenance_ratio")


def planned(ahead: Ahead) -> Arrivals:
    """All of it at once, since each row is hidden until its date. A year's business is a group of its own."""
    if not ahead.is_first or (plan := _checked(ahead)).is_empty():
        return {}
    first, last = month_number_of(START), month_number_of(END)
    batches = (
        plan.with_columns(PREMIUM / (last - first + 1), month=pl.int_ranges(first, last + 1))
        .explode("month")
        .filter(col("month") > month_number(ahead.made_from), PREMIUM > 0)
        .with_columns(issued=month_end_of(col("month") - 1) + DAY)
        .with_columns(
            covered_to=month_end_of(col("month") + col("contract_months") - 1),
            group_id=pl.format("{}-{}{}", "portfolio", col("issued").dt.year(), pl.lit(PLANNED)),
        )
    )
    recorded = col("portfolio").is_in(ahead.before(POLICY_GROUPS)["portfolio"].implode())
    return _as_policies(batches.filter(recorded), ahead) | _as_estimates(batches.filter(~recorded), ahead)


def _checked(ahead: Ahead) -> pl.DataFrame:
    known = ahead.scan(PLANNED_BUSINESS).filter((col("valuation_date") <= ahead.made_from).fill_null(True))
    plan = ahead.settings.with_policy(latest(known.collect(), "portfolio"), "model")
    if plan.is_empty():
        return plan
    names = {*ahead.settings.portfolios, *ahead.before(BALANCES)["portfolio"]}
    ahead.gaps.extend(
        problem
        for name in sorted(set(plan["portfolio"]) - names)
        for problem in row_problems(
            plan.filter(portfolio=name).head(1),
            "the book has no portfolio {portfolio!r}.",
            nearest(name, names) or "For a new line, add its table under [portfolios] in the settings.",
            "portfolio",
        )
    )
    for wrong, column, message, fix in [
        (
            (START.dt.day() != 1) | (END.dt.month_end() != END) | (END < START),
            "period_start",
            "{period_start} to {period_end} is not a run of whole months.",
            "Start it on the 1st of a month, and end it on the last day of that month or a later one.",
        ),
        (
            col("model") == "vfa",
            "portfolio",
            "{portfolio} is under the variable fee approach, which a premium and ratios cannot describe.",
            "Give its planned contracts as shared_new_business.",
        ),
    ]:
        refuse_rows(plan.filter(wrong), message, fix, column)
    return plan


def _as_policies(batches: pl.DataFrame, ahead: Ahead) -> Arrivals:
    choices = ahead.settings.policies
    policies = batches.with_columns(
        policy_id=pl.format("{} {}", "group_id", pl.int_range(pl.len())),
        booked_date="issued",
        effective_date="issued",
        expiry_date=col("covered_to") + DAY * (choices.expiry == "exclusive"),
        acquisition=PREMIUM * col("acquisition_ratio"),
    )
    ratios = batches.group_by("portfolio", "group_id").agg(
        (col(RATIOS) * PREMIUM).sum() / PREMIUM.sum(), valuation_date=col("issued").min()
    )
    paid = policies.select("policy_id", date="issued", amount="acquisition", flow=pl.lit("acquisition"))
    return {POLICIES: policies, LOSS_RATIOS: ratios, RECEIPTS: paid.filter(choices.acquisition_cash == "receipts")}


def _as_estimates(batches: pl.DataFrame, ahead: Ahead) -> Arrivals:
    """The first month's contracts are the group's first estimate, and the later ones join it."""
    claims = PREMIUM * col("loss_ratio")
    flows = {
        "premium": (PREMIUM, "start"),
        "acquisition": (PREMIUM * col("acquisition_ratio"), "start"),
        "claims": (claims, "uniform"),
        "maintenance": (PREMIUM * col("maintenance_ratio"), "uniform"),
        "risk_adjustment": (claims * ahead.settings.policy_column("risk_adjustment"), "uniform"),
        "coverage_units": (PREMIUM, "uniform"),
    }
    rows = (
        stacked(*(batches.with_columns(amount=a, flow=pl.lit(f), timing=pl.lit(t)) for f, (a, t) in flows.items()))
        .filter(col("amount") != 0)
        .group_by("group_id", "flow", "timing", period_start="issued", period_end="covered_to")
        .agg(col("amount").sum())
        .with_columns(valuation_date=START, issue_date=START, first=START.min().over("group_id") == START)
    )
    groups = batches.group_by("portfolio", "group_id").agg(
        col("contract_months").max(), recognition_date=col("issued").min(), coverage_end=col("covered_to").max()
    )
    return {GROUPS: groups, PROJECTIONS: rows.filter("first"), NEW_BUSINESS: rows.filter(~col("first"))}
