"""The balances with which groups in force open at transition."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.assets.coverage import _rerun
from ifrs17_pipeline.assets.curves.locked_in import require_curves
from ifrs17_pipeline.assets.expenses._reading import fed, rows_of
from ifrs17_pipeline.assets.expenses.acquisition import FED_CASH, FED_ESTIMATES
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.expenses.acquisition import cash as acquisition
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.measurement.effective_yield import ALLOCATION
from ifrs17_pipeline.measurement.givens.covers import Covers
from ifrs17_pipeline.measurement.givens.scope import state_of
from ifrs17_pipeline.measurement.loss_recovery import LOSS_RECOVERIES
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.measurement.vfa import VFA_WORKINGS
from ifrs17_pipeline.participating.business import CLASS
from ifrs17_pipeline.problems import refuse, row_problems
from ifrs17_pipeline.schemas.base import GROUP, Table
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, DISCOUNTED_CLAIMS
from ifrs17_pipeline.schemas.coverage.loss_recovery import TRANSITION_RECOVERIES, UNDERLYING_LOSSES
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES, LOCKED_IN_RATES
from ifrs17_pipeline.schemas.expenses.acquisition import (
    ACQUISITION_ASSET,
    FUTURE_GROUPS,
    PROJECTED_DERECOGNITIONS,
    RENEWALS,
)
from ifrs17_pipeline.schemas.groups import ACTUALS, COVERED_GROUPS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import SHARED_NEW_BUSINESS, SHARED_PROJECTIONS
from ifrs17_pipeline.schemas.participating.tables import PARTICIPATING_GROUPS
from ifrs17_pipeline.schemas.policies.tables import POLICY_GROUPS
from ifrs17_pipeline.schemas.transition import (
    TRANSITION_BALANCES,
    TRANSITION_CURVES,
    TRANSITION_GROUPS,
    TRANSITION_VERDICTS,
)
from ifrs17_pipeline.transition import margins, problems, routes
from ifrs17_pipeline.transition.routes import LABELS, REPLAYED, as_balances
from ifrs17_pipeline.valuation.groups import Period

WORKINGS = (GMA_WORKINGS, PAA_WORKINGS, VFA_WORKINGS)
REPLAY_IS_CLEAN = warning("replay_is_clean", "The replayed history raises no warning.")


@stage(
    "measurement",
    writes=[TRANSITION_BALANCES, TRANSITION_VERDICTS, TRANSITION_RECOVERIES],
    reads=[*_rerun.READS, CLAIM_RESERVES, DISCOUNTED_CLAIMS, ACQUISITION_ASSET, RENEWALS, COVERED_GROUPS],
    needs=[TRANSITION_GROUPS],
    checks=[REPLAY_IS_CLEAN],
)
def transition_balances(close: Close) -> Output:
    """Sets the opening balances of groups in force at transition: replayed, estimated, from fair value, or loaded."""
    if close.previous is not None:
        return {}
    from_policies = col("group_id").is_in(close.table(POLICY_GROUPS)["group_id"].implode())
    groups = close.rows(GROUPS).with_columns(from_policies=from_policies)
    classes = _classes(close)
    stated = routes.routed(close.rows(TRANSITION_GROUPS), groups, close.settings)
    refuse(problems.of_statements(stated, groups, classes, close.settings))
    refuse(problems.of_replayed_curves(close.rows(TRANSITION_CURVES), stated))
    tables = {table: table.empty() for table in (TRANSITION_BALANCES, TRANSITION_VERDICTS, TRANSITION_RECOVERIES)}
    if len(replayed := stated.filter(REPLAYED)):
        tables = _replay(close, replayed, routes.with_companions(replayed, groups, classes), classes)
    if len(others := stated.filter(~REPLAYED)):
        opened = _open(close, others, routes.with_companions(others, groups, classes), classes, tables)
        tables |= {table: pl.concat([tables[table], rows]) for table, rows in opened.items()}
    return tables


def _replay(
    close: Close, stated: pl.DataFrame, groups: pl.DataFrame, classes: pl.DataFrame
) -> dict[Table, pl.DataFrame]:
    """The full retrospective approach: a book that began before the groups did, closed up to transition."""
    shared = _classes_of(groups, classes)
    calendar = routes.replay_calendar(groups, close.calendar, every_close=len(shared) > 0)
    issues = (close.rows(spec).select("group_id", "issue_date") for spec in (NEW_BUSINESS, SHARED_NEW_BUSINESS))
    require_curves(
        close,
        routes.replay_curves(groups, pl.concat(issues), calendar, close.settings),
        "is needed to replay history",
        "Add those quotes, or choose another approach or load the balances in inputs/transition_groups.",
    )
    settings = routes.replay_settings(close.settings, calendar)
    given = {PROJECTED_DERECOGNITIONS: _taken_from_asset(close, groups, calendar.transition)}
    rerun = _rerun.Rerun(
        close, groups["group_id"], shared, settings, calendar, given, (TRANSITION_GROUPS, TRANSITION_CURVES)
    )
    rerun.run()
    unpaid = stated.join(rerun.rows(ACTUALS, close.date).filter(flow="premium"), on="group_id", how="anti")["group_id"]
    lacking = [f"{group} has no premium before transition in inputs/actuals" for group in unpaid]
    close.check(REPLAY_IS_CLEAN, [*lacking, *rerun.warnings.values()])
    state = state_of(*(rerun.table(table, close.date) for table in WORKINGS))
    state = routes.with_reclassified(state, rerun.table(ALLOCATION.workings, close.date))
    message = "{group_id} has no projections or actuals to replay."
    refuse(
        row_problems(
            stated.join(state, on="group_id", how="anti"), message, "Add them, from its recognition.", "approach"
        )
    )
    recoveries = rerun.table(LOSS_RECOVERIES, close.date).join(stated, on="group_id", how="semi")
    return {
        TRANSITION_RECOVERIES: recoveries.select(list(TRANSITION_RECOVERIES.columns)),
        TRANSITION_BALANCES: as_balances(stated.select(LABELS).join(state, on="group_id")),
        TRANSITION_VERDICTS: rerun.table(PARTICIPATING_GROUPS, close.date).select(list(TRANSITION_VERDICTS.columns)),
    }


def _taken_from_asset(close: Close, groups: pl.DataFrame, start: date) -> pl.DataFrame:
    """Acquisition cash flows from before recognition, which were part of each group's initial measurement."""
    paid, estimates = (
        stacked([rows_of(close, spec, groups).with_columns(origin=pl.lit("input")), fed(close, tables)])
        for spec, tables in [(ACTUALS, FED_CASH), (PROJECTIONS, FED_ESTIMATES)]
    )
    asset = close.table(ACQUISITION_ASSET).join(groups.select("group_id", "recognition_date"), on="group_id")
    outlook = acquisition.Outlook(close.date, start, groups, FUTURE_GROUPS.empty(), close.rows(RENEWALS))
    paid = paid.filter(flow="acquisition").with_columns(paying_group="group_id")
    taken = acquisition.with_reinsurance(asset, paid.join(groups, on="group_id"))
    return acquisition.as_first_estimate(taken, acquisition.projected_by_source(paid, estimates, outlook), outlook)


def _open(
    close: Close, stated: pl.DataFrame, groups: pl.DataFrame, classes: pl.DataFrame, replayed: dict[Table, pl.DataFrame]
) -> dict[Table, pl.DataFrame]:
    """Every other route starts from the groups' values at transition, which no opening balance affects."""
    nil = pl.concat([replayed[TRANSITION_BALANCES], as_balances(stated.select(LABELS))])
    shared, given = _classes_of(groups, classes), replayed | {TRANSITION_BALANCES: nil}
    given |= {POLICY_GROUPS: close.table(POLICY_GROUPS)}
    rerun = _rerun.Rerun(close, groups["group_id"], shared, close.settings, close.calendar, given)
    rerun.run()
    gma, paa, vfa = (rerun.workings(table, close.date) for table in WORKINGS)
    vfa = vfa.with_columns(has_units=col("has_units") | col("by_fund"), closing_locked_value="closing_value")
    valued = pl.concat([gma, paa, vfa], how="diagonal_relaxed")
    locked_in = LockedIn(rerun.table(LOCKED_IN_DATES, close.date), rerun.table(LOCKED_IN_RATES, close.date))
    past = margins.Past(with_feeds(close, ACTUALS), close.table(CLAIM_RESERVES), close.table(DISCOUNTED_CLAIMS))
    opened = margins.opened(stated, valued, past, locked_in, Period(None, close.date))
    covers = Covers(groups, close.rows(COVERED_GROUPS), measured_apart=rerun.table(UNDERLYING_LOSSES, close.date))
    opened, recoveries = margins.with_recoveries(opened, valued, covers, close.date)
    refuse(problems.of_balances(opened))
    return {TRANSITION_BALANCES: as_balances(opened), TRANSITION_RECOVERIES: recoveries}


def _with_companions(trail: Trail, used: Used) -> Iterator[Used]:
    """Whatever the stage read of the groups and of those that they are measured with, as for their verdicts."""
    groups = trail.scan(GROUPS).collect()
    chosen = groups.join(used.rows, on="group_id", how="semi")
    yield Used(TRANSITION_VERDICTS, routes.with_companions(chosen, groups, _classes(trail)).select(list(GROUP)))


BEHIND_BALANCES = Traced(TRANSITION_BALANCES, _with_companions)
BEHIND_RECOVERIES = Traced(TRANSITION_RECOVERIES, _with_companions)


def _classes(close: Close | Trail) -> pl.DataFrame:
    return close.scan(SHARED_PROJECTIONS).select("group_id", dividend_class=CLASS).unique().collect()


def _classes_of(groups: pl.DataFrame, classes: pl.DataFrame) -> pl.Series:
    return classes.join(groups, on="group_id", how="semi")["dividend_class"].unique()
