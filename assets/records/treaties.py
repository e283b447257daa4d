"""Reinsurance treaties: what they cede, and what each reinsurer owes."""

import polars as pl
from polars import col

from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.assets.expenses._reading import estimates_of, rows_of
from ifrs17_pipeline.assets.records import _gross as _reinsurance
from ifrs17_pipeline.assets.records._gross import Gross
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.expenses.estimates import restated
from ifrs17_pipeline.expenses.on_premium import accruals
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.reinsurance import balances, gaps, general_model, held, problems, warnings
from ifrs17_pipeline.reinsurance.cessions import Cessions
from ifrs17_pipeline.reinsurance.terms import RETROACTIVE, terms_of
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, GROSS_CLAIMS
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS_PAYABLE
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, PROJECTIONS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS
from ifrs17_pipeline.schemas.reinsurance.inputs import REINSURERS, TREATIES
from ifrs17_pipeline.schemas.reinsurance.tables import (
    CEDED_ESTIMATES,
    CESSIONS,
    CESSIONS_BY_PORTFOLIO,
    TREATY_ACTUALS,
    TREATY_CLAIMS,
    TREATY_COMMISSIONS,
    TREATY_COVERS,
    TREATY_GROUPS,
    TREATY_LINES,
    TREATY_LOSSES,
    TREATY_PROJECTIONS,
    TREATY_RECOVERIES,
)

ADDS_BACK = Check("recoveries_add_back", "Each treaty's recoveries by segment and year add back to its layer's.")
RENEWED = warning(
    "treaty_renewed",
    "Every treaty that expired in the last year has a successor.",
    "Add its renewal to inputs/treaties, or set its renewed to false.",
)
PRICED_BY_SHARE = warning(
    "priced_by_share",
    "Reinsurers with different shares of a treaty have different prices.",
    "Each row's premium or premium_rate is the price of that row's share, and they are added up.",
)
HAS_PREMIUM = warning(
    "has_subject_premium",
    "A treaty that is priced on premium has some from each portfolio whose claims it recovers.",
    "Give the premium in inputs/policies or inputs/projections. Until then that cover costs nothing.",
)
MEASURED_ALIKE = warning(
    "measured_alike", "A treaty's portfolios are measured alike.", "Choose its settings with held_portfolio."
)
WHOLE_YEARS = warning(
    "whole_years",
    "No treaty begins or ends within an accident year that has no records.",
    'For the claims of its own days, give records, or your ceded estimate with ceded_estimate = "replace".',
)
CEDED_ONCE = warning(
    "ceded_once",
    "No year's recoveries are both calculated and given.",
    'They are added up. To replace what is calculated, name the treaty in group_id and set ceded_estimate = "replace".',
)
RATED = warning(
    "reinsurers_rated",
    "Every reinsurer has a rating, if any rating has an allowance.",
    "Give it in inputs/reinsurers. Until then it takes its portfolio's non_performance.",
)
WITHIN_COVER = warning(
    "within_cover",
    "Recoveries are within the gross claims and each treaty's limit.",
    "Check the year's ultimate, the treaties' rows in inputs/claims, and ceded_estimate.",
)
WORKINGS = (CESSIONS, CESSIONS_BY_PORTFOLIO, TREATY_LOSSES, TREATY_LINES, TREATY_RECOVERIES)
CARRIED = (TREATY_ACTUALS, TREATY_PROJECTIONS)


@stage(
    "cash_flows",
    writes=[*WORKINGS, TREATY_GROUPS, TREATY_COVERS, TREATY_CLAIMS, TREATY_COMMISSIONS, *CARRIED],
    reads=[REINSURERS, *_reinsurance.READS, *CARRIED, CESSIONS],
    needs=[TREATIES],
    sees=("records",),
    checks=[ADDS_BACK, RENEWED, PRICED_BY_SHARE, HAS_PREMIUM, MEASURED_ALIKE, WHOLE_YEARS, CEDED_ONCE, RATED],
)
def cessions(close: Close) -> Output:
    """Applies each treaty to the gross business, and makes it a group of reinsurance held."""
    day, settings, lines = close.date, close.settings, close.rows(TREATIES)
    gross, terms = _checked(close, lines)
    ceded = Cessions.of(lines, terms, gross.premium, gross.claims, close.rows(REINSURERS), day, settings)
    refuse(gaps.lacking_premium(terms, lines, ceded.by_treaty))
    given, covered = _reinsurance.given_claims(close), held.covered(terms, ceded.subject, gross.groups)
    groups = held.groups(terms, covered, ceded.lines)
    close.check(ADDS_BACK, ceded.not_adding_back())
    close.check(RENEWED, warnings.without_successor(terms, day))
    close.check(PRICED_BY_SHARE, warnings.repeated_price(lines))
    close.check(HAS_PREMIUM, warnings.without_premium(ceded.by_portfolio, lines))
    close.check(MEASURED_ALIKE, warnings.measured_differently(terms, settings))
    close.check(WHOLE_YEARS, warnings.split_years(terms, gross.in_total, day))
    close.check(CEDED_ONCE, warnings.ceded_twice(ceded.by_segment, given, settings))
    close.check(RATED, warnings.unrated(ceded.lines, settings))
    return {
        CESSIONS: ceded.by_treaty,
        CESSIONS_BY_PORTFOLIO: ceded.by_portfolio,
        TREATY_LOSSES: ceded.losses,
        TREATY_LINES: ceded.lines.join(groups, on="group_id", how="semi"),
        TREATY_RECOVERIES: ceded.by_segment,
        TREATY_GROUPS: groups,
        TREATY_COVERS: covered.with_columns(group_id="treaty_id", underlying_group="group_id"),
        TREATY_CLAIMS: held.claims(ceded.by_segment, given, day, settings),
        TREATY_COMMISSIONS: held.commissions(ceded.lines, groups),
        **_cash_and_estimates(close, gross, ceded, covered, groups),
    }


@stage(
    "measurement",
    writes=[balances.BALANCES.workings, CEDED_ESTIMATES],
    reads=[
        *(CESSIONS, TREATY_LINES, TREATY_RECOVERIES, GROSS_CLAIMS, CLAIM_RESERVES, COMMISSIONS_PAYABLE),
        ACTUALS,
        *feeds(ACTUALS),
        balances.BALANCES.workings,
    ],
    waits_for=[TREATIES],
    checks=[WITHIN_COVER],
)
def reinsurer_balances(close: Close) -> Output:
    """Works out what each reinsurer owes and is owed, and how the actuary's estimates differ from the terms."""
    table, lines = balances.BALANCES.workings, close.table(TREATY_LINES)
    booked = balances.booked(close.table(CLAIM_RESERVES), lines)
    estimates = balances.ceded_estimates(close.table(TREATY_RECOVERIES), booked)
    close.check(WITHIN_COVER, warnings.beyond_cover(estimates, close.table(CESSIONS), close.table(GROSS_CLAIMS)))
    cash = held.settlements(with_feeds(close, ACTUALS), lines)
    due, settled = balances.due(cash, close.table(COMMISSIONS_PAYABLE), booked), cash.drop_nulls("source_row")
    accounts = balances.accounts(lines, due, settled, close.earlier(table, close.opening), close.settings)
    return {table: accounts, CEDED_ESTIMATES: estimates}


def _checked(close: Close, lines: pl.DataFrame) -> tuple[Gross, pl.DataFrame]:
    """The gross business and the terms, once the terms are sound and the book has what they need."""
    settings, known = close.settings, _reinsurance.known_portfolios(close, lines)
    refuse([*problems.in_lines(lines, known), *problems.withdrawn(close.earlier(CESSIONS, close.previous), lines)])
    terms = terms_of(lines, known, settings)
    refuse(problems.in_programme(terms, close.rows(GROUPS), settings))
    named = terms.select(group_id="treaty_id")
    actuals, projections, ends = (rows_of(close, spec, named) for spec in (ACTUALS, PROJECTIONS, DERECOGNITIONS))
    refuse(problems.in_other_inputs(actuals, projections, ends, settings))
    gross = Gross(close, terms)
    # A forecast pays IBNR in total, and expects no layer to recover from it.
    claims = gross.recorded if settings.forecast_at(close.date) else gross.claims
    refuse(
        [
            *gaps.lacking_claims(terms, claims, close.is_given(CLAIM_TRANSACTIONS)),
            *gaps.lacking_policies(terms, gross.recorded, gross.premium),
            *gaps.split_cohorts(terms, gross.in_total, gross.summary_groups, close.date, settings),
        ]
    )
    asks = len(terms.filter(RETROACTIVE, col("paid_before").is_null()))
    return gross, gaps.with_paid_before(terms, gross.triangles()) if asks else terms


def _cash_and_estimates(
    close: Close, gross: Gross, ceded: Cessions, covered: pl.DataFrame, groups: pl.DataFrame
) -> dict[Table, pl.DataFrame]:
    """What fell due and what was estimated by the previous close is kept, so that a locked close keeps its figures."""
    pairs = general_model.pairs(covered, groups, close.rows(DERECOGNITIONS))
    projections, cash = estimates_of(close, pairs), general_model.cash(pairs, gross.actuals)
    refuse(gaps.lacking_projections(ceded.terms, covered, projections, ceded.by_treaty))
    earlier = close.earlier(TREATY_PROJECTIONS, close.previous).join(
        pairs, left_on="group_id", right_on="treaty_id", how="semi"
    )
    underlying = restated(general_model.review_dates(pairs, projections, earlier), projections)
    estimates = [held.first_estimates(groups, ceded.by_treaty), earlier, general_model.projected(underlying, cash)]

    due = stacked([held.due(groups, ceded), cash])
    kept = close.earlier(TREATY_ACTUALS, close.previous).filter("due")
    accrued = accruals.to_date(due, kept, groups, close.previous, close.date, kind=["group_id", "flow"])
    cancelled = held.settlements(close.scan(ACTUALS), groups).with_columns(-col("amount"), due=False)
    return {
        TREATY_PROJECTIONS: stacked(estimates),
        TREATY_ACTUALS: stacked([accrued.with_columns(due=True), cancelled]),
    }
