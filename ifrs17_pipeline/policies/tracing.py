"""The policy, receipt, claim and review rows behind each figure, for `explain`."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.policies import loss_ratios, terms, transactions
from ifrs17_pipeline.policies.earning import DAY, UNTIL
from ifrs17_pipeline.policies.groups import CASH
from ifrs17_pipeline.policies.receipts import flows_by_receipt
from ifrs17_pipeline.policies.terms import EFFECTIVE, ENDS, POLICY, START
from ifrs17_pipeline.policies.transactions import CLAIM
from ifrs17_pipeline.policies.ultimates import YEAR
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.curves.tables import CURVES
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.policies.claims import CASE_AND_IBNR, DERIVED_CLAIMS, PAID_HISTORY, ULTIMATE_CLAIMS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, LOSS_RATIOS, POLICIES, RECEIPTS, ULTIMATES
from ifrs17_pipeline.schemas.policies.tables import (
    DERIVED_GROUPS,
    EARNED_BY_DAY,
    EARNED_BY_TERM,
    POLICY_CASH,
    POLICY_GROUPS,
    POLICY_WEIGHTS,
    PREMIUM_POSITIONS,
    UNMATCHED_RECEIPTS,
)


def beside_policies(actuals: pl.LazyFrame, groups: pl.DataFrame) -> pl.LazyFrame:
    """The groups' cash that `premium_positions` does not hold.

    Acquisition cash flows from before recognition are an asset until then, and come back as cash of that day.
    """
    flow, has = col("flow"), actuals.collect_schema()
    derived = col("derived_from").eq_missing("records") if "derived_from" in has else pl.lit(False)
    given = col("origin") == "input" if "origin" in has else pl.lit(True)
    early = (col("date") < col("recognition_date")).fill_null(True)
    counted = derived | ((flow == "premium") & given) | ((flow == "acquisition") & early)
    return actuals.join(groups.lazy(), on="group_id").filter(~counted)


@dataclass(frozen=True)
class OtherCash:
    flow: str

    def __call__(self, trail: Trail, row: Record) -> Iterator[Used]:
        groups = trail.table(POLICY_GROUPS).filter(group_id=row["group_id"]).select("group_id", "recognition_date")
        yield Used(ACTUALS, beside_policies(trail.scan(ACTUALS), groups).filter(flow=self.flow).collect())


def loss_ratio(trail: Trail, row: Record) -> Iterator[Used]:
    yield _loss_ratios(trail, trail.table(POLICY_GROUPS).filter(group_id=row["group_id"]))


def risk_share(trail: Trail, row: Record) -> Iterator[Used]:
    if trail.settings.policy(row["portfolio"]).risk_adjustment_method != "share":
        yield Used(CLAIMS_RISK, trail.table(CLAIMS_RISK).filter(portfolio=row["portfolio"], side="issued"))


def discounting(trail: Trail, row: Record) -> Iterator[Used]:
    positions = trail.table(PREMIUM_POSITIONS).filter(group_id=row["group_id"])
    yield Used(PREMIUM_POSITIONS, positions, figures=("unearned", "bound"))
    yield Used(PAYMENT_PATTERNS, trail.table(PAYMENT_PATTERNS).filter(portfolio=row["portfolio"], side="issued"))
    yield Used(CURVES, trail.table(CURVES).filter(curve=trail.settings.policy(row["portfolio"]).lrc_curve))


def _loss_ratios(trail: Trail, groups: pl.DataFrame) -> Used:
    given = trail.scan(LOSS_RATIOS).collect().with_row_index()
    return Used(LOSS_RATIOS, given.join(loss_ratios.serving(groups, given), on="index", how="semi").drop("index"))


def _policy_rows(trail: Trail, groups: pl.DataFrame, years: pl.DataFrame | None = None) -> pl.DataFrame:
    """The rows of some groups; given `years`, only those that cover one of their accident years."""
    own = trail.scan(POLICIES).filter(col("portfolio").is_in(groups["portfolio"].implode()))
    rows = terms.with_group(terms.in_terms(own, trail.settings, SOURCE.names())).join(groups, on="group_id", how="semi")
    if years is not None:
        covering = rows.join(years.select("portfolio", "accident_year").unique(), on="portfolio")
        rows = covering.filter(col("accident_year").is_between(EFFECTIVE.dt.year(), (UNTIL - DAY).dt.year()))
    return rows


def _cited(spec: Input, trail: Trail, rows: pl.DataFrame) -> Used:
    return Used(spec, trail.scan(spec).join(rows.lazy(), on=SOURCE.names(), how="semi").collect())


def _behind_positions(trail: Trail, used: Used) -> Iterator[Used]:
    """A policy's receipts settle its terms in order, so a group's cash rests on all the rows of its policies."""
    figures, rows = set(used.figures or used.shape.columns), _policy_rows(trail, used.rows)
    flows = [flow for flow, name in CASH.items() if figures & {name, "receivable" if flow == "premium" else name}]
    if paid := [flow for flow in flows if flow in flows_by_receipt(trail.settings)]:
        own, of_flow = POLICY.is_in(rows["policy"].implode()), col("flow").is_in(paid)
        unmatched = ~POLICY.is_in(trail.scan(POLICIES).select(POLICY).collect().to_series().implode())
        years = col("date").dt.year().is_in(trail.table(UNMATCHED_RECEIPTS).drop_nulls("portfolio")["year"].implode())
        yield Used(POLICIES, trail.scan(POLICIES).filter(own).collect())
        yield Used(RECEIPTS, trail.scan(RECEIPTS).filter(of_flow, own | (unmatched & years)).collect())
        given = trail.scan(ACTUALS).filter(col("group_id").is_in(used.rows["group_id"].implode()), flow="premium")
        yield Used(ACTUALS, given.drop_nulls("source_row").filter(pl.lit("premium" in paid)).collect())
    elif figures <= {"bound", "bound_acquisition"}:
        yield _cited(POLICIES, trail, rows.filter(trail.date < EFFECTIVE))
    else:
        yield _cited(POLICIES, trail, rows if "bound" in figures else rows.filter(trail.date >= EFFECTIVE))


def _behind_groups(trail: Trail, used: Used) -> Iterator[Used]:
    """Its dates are those of its first and last terms."""
    rows = _policy_rows(
        trail, used.rows.join(trail.table(POLICY_GROUPS), on="group_id").select("portfolio", "group_id")
    )
    extreme = (START.min().over("group_id") == START) | (ENDS.max().over("group_id") == ENDS)
    yield _cited(POLICIES, trail, rows.filter(extreme))


def _as_positions(trail: Trail, used: Used) -> Iterator[Used]:
    positions = trail.table(PREMIUM_POSITIONS).join(used.rows, on="group_id", how="semi")
    flows = used.rows["flow"].unique().to_list() if "flow" in used.rows.columns else []
    yield Used(PREMIUM_POSITIONS, positions, figures=tuple(CASH[flow] for flow in flows) or ("written",))


def _behind_claims(trail: Trail, used: Used) -> Iterator[Used]:
    """A group has its own claims and, where it shares in any, the rest of the year's and the premium that weighs it."""
    years = trail.table(ULTIMATE_CLAIMS).join(used.rows, on=YEAR, how="semi")
    only_paid = set(used.figures) == {"paid"}
    estimated = years.filter(col("method") != "case_reserves", not only_paid)
    rows = trail.scan(CLAIM_TRANSACTIONS).filter(col("segment").is_in(years["segment"].implode()))
    claims = transactions.claims(transactions.movements(rows, trail.settings))
    claims = transactions.as_text(transactions.with_terms(claims, trail.scan(POLICIES), trail.settings))
    claims = claims.with_columns(transactions.ACCIDENT_YEAR).join(years, on=YEAR, how="semi")
    unplaced = claims.filter(col("group_id").is_null())
    own = [claims.join(used.rows, on=[*YEAR, "group_id"], how="semi"), claims.join(estimated, on=YEAR, how="semi")]
    cited = pl.concat([*own, unplaced])
    yield Used(CLAIM_TRANSACTIONS, rows.filter(CLAIM.is_in(cited["claim"].implode())).collect())
    yield Used(POLICIES, trail.scan(POLICIES).filter(POLICY.is_in(own[0]["policy"].implode())).collect())
    reviews = trail.scan(ULTIMATES).collect().join(estimated, on=YEAR, how="semi")
    yield Used(ULTIMATES, latest(reviews, *YEAR))
    for spec in CLAIM_INPUTS:
        given = trail.scan(spec).drop_nulls("source_row").filter(col("basis").fill_null("gross") == "gross")
        yield Used(spec, given.collect().join(years, on=YEAR, how="semi"))
    shared = pl.concat([estimated, years.join(unplaced, on=YEAR, how="semi")])
    groups = trail.table(POLICY_GROUPS).join(shared, on="portfolio", how="semi")
    earning = _policy_rows(trail, groups, shared).filter(trail.date >= EFFECTIVE)
    yield _cited(POLICIES, trail, earning)
    rolled = earning.join(estimated.filter(col("expected_since") != 0), on=["portfolio", "accident_year"], how="semi")
    yield _loss_ratios(trail, groups.join(rolled, on="group_id", how="semi"))
    yield from _behind_segment_shares(trail, estimated.filter(col("expected_since") != 0))


def _behind_segment_shares(trail: Trail, years: pl.DataFrame) -> Iterator[Used]:
    """The segments of a portfolio share its expected claims by their last two reviewed years, or else by all claims."""
    of_portfolios = trail.table(ULTIMATE_CLAIMS).join(years, on="portfolio", how="semi")
    last = col("accident_year").filter(col("review_date").is_not_null()).max().over("portfolio")
    weighing = of_portfolios.filter(
        col("segment").n_unique().over("portfolio") > 1, col("accident_year").is_between(last - 1, last).fill_null(True)
    )
    if weighing.is_empty():
        return
    reviews = latest(trail.scan(ULTIMATES).collect().join(weighing, on=YEAR, how="semi"), *YEAR)
    yield Used(ULTIMATES, reviews)
    from_claims = weighing.join(reviews.drop_nulls("ultimate"), on=YEAR, how="anti").lazy()
    claims = trail.scan(CLAIM_TRANSACTIONS).with_columns(transactions.ACCIDENT_YEAR)
    yield _cited(CLAIM_TRANSACTIONS, trail, claims.join(from_claims, on=YEAR, how="semi").collect())
    for spec in CLAIM_INPUTS:
        yield Used(spec, trail.scan(spec).drop_nulls("source_row").join(from_claims, on=YEAR, how="semi").collect())


def _behind_history(trail: Trail, used: Used) -> Iterator[Used]:
    rows = trail.scan(CLAIM_TRANSACTIONS).with_columns(transactions.ACCIDENT_YEAR)
    ends = (
        used.rows.rename({"valuation_date": "estimate_date"}, strict=False)
        .group_by(YEAR)
        .agg(col("estimate_date").max())
    )
    paid = rows.join(ends.lazy(), on=YEAR).filter(col("booked_date") <= col("estimate_date"))
    yield _cited(CLAIM_TRANSACTIONS, trail, paid.filter(transactions.net_paid(trail.settings) != 0).collect())


POSITIONS_TRACED = Traced(PREMIUM_POSITIONS, _behind_positions)
GROUPS_TRACED = Traced(POLICY_GROUPS, _behind_groups)
DERIVED_GROUPS_TRACED = Traced(DERIVED_GROUPS, _behind_groups)
DAYS_TRACED = Traced(EARNED_BY_DAY, _as_positions)
TERMS_TRACED = Traced(EARNED_BY_TERM, _as_positions)
CASH_TRACED = Traced(POLICY_CASH, _as_positions)
WEIGHTS_TRACED = Traced(POLICY_WEIGHTS, _as_positions)
ESTIMATES_TRACED = Traced(CASE_AND_IBNR, _behind_claims)
CLAIMS_TRACED = Traced(DERIVED_CLAIMS, _behind_claims)
HISTORY_TRACED = Traced(PAID_HISTORY, _behind_history)
