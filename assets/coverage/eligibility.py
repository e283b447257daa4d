"""Eligibility for the premium allocation approach."""

import polars as pl
from polars import col

from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.eligibility import decision
from ifrs17_pipeline.eligibility import facts as eligibility_facts
from ifrs17_pipeline.eligibility.forward import INCEPTION, forward, with_curves
from ifrs17_pipeline.engine.stage import Chosen, Close, Output, stage, warning
from ifrs17_pipeline.measurement.givens.scope import among
from ifrs17_pipeline.policies.workings import POLICY_WORKINGS
from ifrs17_pipeline.schemas.coverage.eligibility import (
    COMPARED,
    CONTRACT_BOUNDARIES,
    ELIGIBILITY_FACTS,
    ELIGIBILITY_FIGURES,
    PAA_COMPARISONS,
    PAA_ELIGIBILITY,
)
from ifrs17_pipeline.schemas.coverage.tables import NEW_GROUPS
from ifrs17_pipeline.schemas.curves.tables import CURVES
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTED, PROJECTIONS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.valuation.groups import HELD, PAA, Period, prepared

ASSESSMENTS = (CONTRACT_BOUNDARIES, ELIGIBILITY_FACTS, ELIGIBILITY_FIGURES)
PAA_ELIGIBLE = warning(
    "paa_eligible",
    "No group under the PAA has failed its eligibility test.",
    'Measure it in a portfolio with model = "gma" (IFRS 17 paragraph 53). The table paa_comparisons has the figures.',
)
PAA_ASSESSED = warning(
    "paa_assessed",
    "Every group under the PAA has been tested for eligibility.",
    "Supply that or, if each contract covers a year or less, say so with contract_months in inputs/groups or with "
    "inputs/contract_boundaries.",
)


@stage(
    "disclosures",
    writes=[PAA_ELIGIBILITY, PAA_COMPARISONS],
    reads=[
        *_coverage.BUSINESS_READS,
        *ASSESSMENTS,
        CURVES,
        EXCHANGE_RATES,
        NEW_GROUPS,
        POLICY_WORKINGS,
        PAA_ELIGIBILITY,
    ],
    needs=[GROUPS],
    chosen=Chosen(lambda policy: policy.model == "paa", or_given=ASSESSMENTS),
    checks=[PAA_ELIGIBLE, PAA_ASSESSED],
)
def paa_eligibility(close: Close) -> Output:
    """Tests each group once for the premium allocation approach, and carries its verdict forward."""
    results, groups = close.earlier(PAA_ELIGIBILITY, close.previous), _in_force(close)
    output = {}
    if len(due := _due(close, groups, results)):
        assessed, output[PAA_COMPARISONS] = _assess(close, groups, due, results)
        results = pl.concat([results.filter(~among(due)), assessed], how="diagonal_relaxed")
    results = close.settings.with_policy(results.select(*PAA_ELIGIBILITY.columns), "model").sort("group_id")
    using = results.filter(PAA, among(groups)).select("verdict", text=pl.format("{}: {}", "group_id", "reason"))
    for check, verdict in [(PAA_ELIGIBLE, "ineligible"), (PAA_ASSESSED, "not_assessed")]:
        close.check(check, using.filter(verdict=verdict)["text"].str.strip_suffix("."))
    return output | {PAA_ELIGIBILITY: results}


def _in_force(close: Close) -> pl.DataFrame:
    """The groups that gave coverage since the previous close or, at transition, have some left."""
    groups, period = close.rows(GROUPS), Period(close.opening, close.date)
    since = close.previous or close.date
    ended = close.rows(DERECOGNITIONS).filter(col("date") <= since)
    running = groups.filter(col("coverage_end") > since, ~among(ended))
    return prepared(running, ended, running["group_id"], period, close.settings)


def _due(close: Close, groups: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """PAA groups, and any that an assessment names, with no verdict yet, new facts, or new or longer contracts."""
    named = pl.concat(close.rows(spec).select("group_id", day="assessment_date") for spec in ASSESSMENTS)
    joined = close.rows(NEW_BUSINESS).select("group_id", day="issue_date")
    changed = pl.concat([named, joined]).filter(col("day") > (close.previous or close.date))
    longer = groups.join(results, on="group_id").filter(col("contract_months") > col("coverage_months"))
    return groups.filter(PAA | among(named), ~among(results.drop_nulls("test")) | among(changed) | among(longer))


def _assess(
    close: Close, groups: pl.DataFrame, due: pl.DataFrame, earlier: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    settings, given = close.settings, close.rows(ELIGIBILITY_FIGURES)
    facts = eligibility_facts.with_policies(close.rows(ELIGIBILITY_FACTS), close.table(POLICY_WORKINGS), close.date)
    flows = _expected_flows(close, groups)
    loses = among(close.table(NEW_GROUPS).filter(col("loss") > 0)) | among(earlier.filter("onerous"))
    known = (
        eligibility_facts.with_coverage_period(groups, close.rows(CONTRACT_BOUNDARIES))
        .pipe(eligibility_facts.with_size, flows, facts)
        .pipe(eligibility_facts.with_thresholds, close.table(EXCHANGE_RATES), settings)
        .join(facts.select("group_id", "onerous", "variability"), on="group_id", how="left")
        .with_columns(onerous=~HELD & col("onerous").fill_null(loses), given=among(given))
    )
    wanted = known.filter(among(due), decision.UNDECIDED, decision.has_threshold(settings), "projected")
    underlying = col("group_id").is_in(wanted["covers"].drop_nulls().implode()) & (col("model") != "vfa")
    located, curves = _inception_curves(close, known.filter(among(wanted) | underlying, "projected"))
    known = known.join(located, on="group_id", how="left")
    tested = decision.with_similar(known.filter(among(due)), earlier.filter(~among(due)), settings)
    figures = [given.select("group_id", *COMPARED, source=pl.lit("given"))]
    if len(run := tested.filter(among(wanted), among(located), ~col("given"), col("similar_to").is_null())):
        copied = known.filter(among(run) | underlying, among(located))
        calculated = forward(copied, flows.filter(among(copied)).collect(), curves, settings)
        figures.append(calculated.filter(among(run)).with_columns(source=pl.lit("calculated")))
    compared = decision.comparisons(pl.concat(figures, how="diagonal"), tested, settings)
    return decision.verdicts(tested, compared, settings).with_columns(assessed_at=close.date), compared


def _expected_flows(close: Close, groups: pl.DataFrame) -> pl.LazyFrame:
    """A book with no threshold has no use for its projections here, and does not pay to read them."""
    limits = close.settings.eligibility
    own = close.settings.with_policy(groups, "eligibility_threshold")["eligibility_threshold"]
    if {limits.materiality, limits.relative_threshold, limits.small_group_revenue, *own.unique()} == {None}:
        return PROJECTIONS.empty().lazy().select(*PROJECTED, whole=False)
    return eligibility_facts.expected_flows(_coverage.business(close), groups)


def _inception_curves(close: Close, groups: pl.DataFrame) -> tuple[pl.DataFrame, Curves]:
    days = {*groups.select(INCEPTION).to_series(), close.date} if len(groups) else set()
    return with_curves(groups, {day: Curves.of_table(close.table(CURVES, day)) for day in sorted(days)}, close.date)
