"""Policies and receipts: premium, groups, and their remaining coverage."""

import polars as pl
from polars import col

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_names, with_feeds
from ifrs17_pipeline.assets.records._reading import whatever_the_date
from ifrs17_pipeline.claims.patterns import given_patterns
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.policies import (
    controls,
    coverage,
    earning,
    groups,
    loss_ratios,
    problems,
    receipts,
    terms,
    unexpired,
    warnings,
)
from ifrs17_pipeline.policies.terms import EFFECTIVE, ENDS
from ifrs17_pipeline.policies.workings import POLICY_COVERAGE, POLICY_WORKINGS
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.claims.inputs import CLAIM_DRIVERS, DEVELOPMENT_FACTORS
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, PATTERNS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.expenses.projection import PROJECTED_DRIVERS
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.policies.controls import PREMIUM_BY_DIMENSION
from ifrs17_pipeline.schemas.policies.inputs import LOSS_RATIOS, POLICIES, RECEIPTS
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
from ifrs17_pipeline.valuation import scaling

IN_POLICIES = {
    PROJECTIONS: ("an estimate", "Remove them: its policies give its premium, and inputs/loss_ratios its claims."),
    NEW_BUSINESS: ("new contracts", "Give them in inputs/policies."),
    DERECOGNITIONS: ("an end of coverage", "Cancel its policies in inputs/policies."),
    PROJECTED_DRIVERS: ("a projected volume", "Give its expenses as the maintenance_ratio in inputs/loss_ratios."),
}

RECEIPTS_MATCHED = warning(
    "receipts_matched",
    "No receipt is waiting for its policy to be booked.",
    "They come in with their policies. To hold them as cash in advance until then, give their portfolio.",
)
CASH_GIVEN = warning(
    "policy_cash_given",
    "The receipts are those that the settings call for.",
    "Check premium_cash and acquisition_cash under [policies].",
)
ANNUAL_GROUPS = warning(
    "annual_groups",
    "No group has terms that start more than a year apart.",
    "Give each year's terms their own group_id (IFRS 17 paragraph 22).",
)
WRITTEN_POSITIVE = warning(
    "written_positive",
    "No group has written less than nothing.",
    "Give the original rows of the policies that are cancelled or reduced.",
)
TESTED = warning("onerous_tested", "Every group of policies is tested for a loss.", "Add it to inputs/loss_ratios.")
ONE_CLAIMS_ROUTE = warning(
    "policies_one_claims_route",
    "No group of policies has claims in both actuals and its reserves.",
    "Each has claims in inputs/actuals too. A payment that is given both ways counts twice.",
)


@stage(
    "records",
    writes=[
        PREMIUM_POSITIONS,
        POLICY_GROUPS,
        EARNED_BY_DAY,
        EARNED_BY_TERM,
        UNMATCHED_RECEIPTS,
        PREMIUM_BY_DIMENSION,
        DERIVED_GROUPS,
        POLICY_CASH,
        POLICY_WEIGHTS,
    ],
    reads=[GROUPS, ACTUALS, CLAIM_DRIVERS, POLICY_GROUPS, POLICY_CASH],
    needs=[POLICIES, RECEIPTS],
    checks=[RECEIPTS_MATCHED, CASH_GIVEN, ANNUAL_GROUPS, WRITTEN_POSITIVE],
    sees=(),
)
def premium_positions(close: Close) -> Output:
    """Earns each policy's premium by day, settles it with the receipts, and forms the groups."""
    day, settings, listed = close.date, close.settings, close.rows(GROUPS)
    rows = terms.in_terms(close.scan(POLICIES), settings, list(controls.dimensions(settings)))
    covers = earning.covers(rows, settings)
    if len(covers.filter(ENDS < EFFECTIVE)):
        refuse(problems.of_policy_dates(whatever_the_date(close, POLICIES), settings))
    settled = receipts.settle(rows, close.scan(RECEIPTS), day, settings)
    unmatched = _unmatched(close, settled.unmatched, covers["portfolio"].unique())
    formed = groups.formed(covers, unmatched, close.earlier(POLICY_GROUPS, close.previous), day)
    refuse(problems.of_groups(formed, listed, settings))
    given = _premium_in_actuals(close, formed)
    owed = pl.concat([settled.owed, receipts.in_advance(unmatched), given.with_columns(-col("amount"))], how="diagonal")
    positions = groups.with_cash(formed, earning.positions(covers, day, settings), owed)
    fed = [close.table(POLICY_CASH, earlier) for earlier in close.calendar.closes(day)[:-1]]
    close.check(RECEIPTS_MATCHED, warnings.waiting_receipts(unmatched))
    close.check(CASH_GIVEN, warnings.odd_cash(positions, close.scan(RECEIPTS), close.is_given(RECEIPTS), settings))
    close.check(ANNUAL_GROUPS, warnings.overlong_groups(covers))
    close.check(WRITTEN_POSITIVE, warnings.negative_groups(positions))
    return {
        PREMIUM_POSITIONS: positions,
        POLICY_GROUPS: formed,
        EARNED_BY_DAY: earning.by_day(covers, day, settings),
        EARNED_BY_TERM: earning.by_term(covers, day, settings),
        UNMATCHED_RECEIPTS: unmatched,
        PREMIUM_BY_DIMENSION: controls.premium_by_dimension(rows, day, settings),
        DERIVED_GROUPS: formed.drop_nulls("recognition_date").join(listed, on="group_id", how="anti"),
        POLICY_CASH: groups.new_cash(positions, formed, pl.concat([given, *fed], how="diagonal"), day),
        POLICY_WEIGHTS: groups.weights(positions, formed, close.rows(CLAIM_DRIVERS), day),
    }


@stage(
    "measurement",
    writes=[POLICY_WORKINGS],
    reads=[
        *(PREMIUM_POSITIONS, POLICY_GROUPS, EARNED_BY_DAY, LOSS_RATIOS, ACTUALS),
        *(CLAIM_RESERVES, CLAIMS_RISK, PAYMENT_PATTERNS, PATTERNS, DEVELOPMENT_FACTORS),
        *feeds(ACTUALS),
        *IN_POLICIES,
        *CURRENT_CURVES,
        POLICY_WORKINGS,
    ],
    waits_for=[POLICIES, RECEIPTS],
    checks=[TESTED, ONE_CLAIMS_ROUTE],
)
def policy_coverage(close: Close) -> Output:
    """Measures the remaining coverage of groups that come from policies, and tests it for a loss."""
    settings, formed = close.settings, close.table(POLICY_GROUPS)
    for spec, (what, fix) in IN_POLICIES.items():
        refuse(problems.beside_policies(close.scan(spec), formed, what, fix))
    rated = loss_ratios.with_ratios(formed, formed, close.rows(LOSS_RATIOS)).with_columns(
        col("loss_ratio") * settings.factor_at(close.date, scaling.LOSS_RATIO),
        col("maintenance_ratio") * settings.factor_at(close.date, scaling.MAINTENANCE_RATIO),
    )
    earlier = close.earlier(POLICY_WORKINGS, close.opening)
    given = (
        coverage.opened(rated, with_feeds(close, ACTUALS), earlier, close.opening, close.date)
        .join(close.table(PREMIUM_POSITIONS).drop("portfolio"), on="group_id")
        .join(_discounted(close, rated.drop_nulls("loss_ratio")), on="group_id", how="left")
        .with_columns(col("maintenance_ratio", "discounted_unearned", "discounted_bound").fill_null(0.0))
        .pipe(unexpired.with_risk_share, close.table(CLAIMS_RISK), settings)
    )
    workings = POLICY_COVERAGE.calculate(given, settings)
    close.check(TESTED, warnings.untested(workings))
    close.check(ONE_CLAIMS_ROUTE, warnings.on_both_routes(workings, close.table(CLAIM_RESERVES)))
    return workings


def _unmatched(close: Close, rows: pl.DataFrame, portfolios: pl.Series) -> pl.DataFrame:
    """A receipt may come before its policy is booked. It is refused only if the policy is in no row at all."""
    settings = close.settings
    placed = receipts.with_portfolio(rows, portfolios, settings)
    if len(placed) and problems.of_receipts(placed.lazy(), close.later(POLICIES), settings):
        every = whatever_the_date(close, RECEIPTS).filter(col("flow").is_in(receipts.flows_by_receipt(settings)))
        refuse(problems.of_receipts(every, whatever_the_date(close, POLICIES), settings))
    return receipts.unmatched_totals(placed)


def _premium_in_actuals(close: Close, formed: pl.DataFrame) -> pl.DataFrame:
    """A book that has no receipts by policy may give a group's premium in `actuals`."""
    premium = close.scan(ACTUALS).filter(flow="premium")
    if close.settings.policies.premium_cash == "as_written":
        fix = 'Its premium counts as received when written: remove them, or set premium_cash = "receipts".'
        refuse(problems.beside_policies(premium, formed, "premium", fix))
    return premium.join(formed.lazy(), on="group_id", how="semi").select("group_id", "flow", "amount").collect()


def _discounted(close: Close, tested: pl.DataFrame) -> pl.DataFrame:
    """A segment with no claims yet has no selected pattern, so it takes any that is given."""
    day, settings = close.date, close.settings
    days = close.table(EARNED_BY_DAY).filter(col("day") > day).join(tested, on="group_id", how="semi")
    selected = close.table(PAYMENT_PATTERNS)
    given = given_patterns(close.rows(PATTERNS), close.rows(DEVELOPMENT_FACTORS))
    patterns = pl.concat([selected, given.join(selected, on="segment", how="anti")], how="diagonal_relaxed")
    segments = unexpired.segment_shares(close.table(CLAIM_RESERVES), patterns, settings)
    lags = unexpired.payment_lags(segments, patterns, day, settings)
    curves = current_curves(close, curve_names(close, days, "lrc_curve"))
    return unexpired.discounted(days, lags, curves, day, settings)
