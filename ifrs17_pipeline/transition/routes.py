"""Which groups open by which route at transition, and what a replay of their history needs (IFRS 17 Appendix C)."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import Calendar, month_end, month_end_of, month_number_of, start_instant
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.groups import each_covered
from ifrs17_pipeline.schemas.transition import OPENING, TRANSITION_BALANCES
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import HELD, PAA

FULL = col("approach") == "full_retrospective"
VFA = col("model") == "vfa"
REPLAYED, ESTIMATED, FAIR_VALUE, LOADED = (
    col("source") == name for name in TRANSITION_BALANCES.columns["source"].choices
)
LABELS = ("portfolio", "group_id", "side", "approach", "source")
STATE = tuple(f"opening_{name}" for name in OPENING)


@dataclass(frozen=True)
class ReplayCalendar(Calendar):
    """The closes of a book that began earlier. The real transition date is one, wherever it falls in the year."""

    last: date

    def is_close(self, day: date) -> bool:
        return day == self.last or super().is_close(day)


def routed(stated: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `transition_groups` with their group, its policy, and the `source` of its balances.

    The source is null where the approach is only a label: the coverage has ended, or the PAA opens from its cash
    or, where a group is `from_policies`, from those.
    """
    own = stated.join(groups.drop(SOURCE.names(), strict=False), on="group_id", how="left", maintain_order="left")
    known = own.with_columns(col("portfolio").fill_null(""))
    has_margin = col("csm").is_not_null() | col("loss_component").is_not_null()
    source = (
        pl.when((col("coverage_end") <= settings.calendar.transition_date).fill_null(True) | col("from_policies"))
        .then(None)
        .when(pl.when(PAA).then(col("unearned_premium").is_not_null()).otherwise(has_margin))
        .then(pl.lit("loaded"))
        .when(approach="fair_value")
        .then(pl.lit("fair_value"))
        # Of the PAA's balances, only a loss-recovery component depends on the path.
        .when(FULL & (~PAA | (HELD & col("covers").is_not_null())))
        .then(pl.lit("replay"))
        .when(~PAA)
        .then(pl.lit("estimate"))
    )
    policy = settings.with_policy(known, "model", "oci", "opening_aoci", "expense_acquisition", "finance_allocation")
    return policy.rename({"opening_aoci": "aoci_choice"}).with_columns(source=source)


def with_companions(chosen: pl.DataFrame, groups: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Some groups with those that they cannot be measured without: those they cover, and their dividend classes."""
    names = pl.concat([chosen["group_id"], each_covered(chosen, groups["group_id"])["covers"]]).implode()
    shared = classes.filter(col("group_id").is_in(names).any().over("dividend_class"))["group_id"].implode()
    return groups.filter(col("group_id").is_in(names) | col("group_id").is_in(shared))


def replay_calendar(groups: pl.DataFrame, calendar: Calendar, every_close: bool) -> ReplayCalendar:
    """The book's own calendar, from the year-end before the first recognition.

    On the year-to-date basis nothing carries from an interim close, unless `every_close` says so.
    """
    before = groups.select(month_number_of(col("recognition_date")).min()).item() - 1
    first = month_end(before - (before - calendar.year_end_month) % 12)
    months_apart = 12 if calendar.year_to_date and not every_close else calendar.months_apart
    return ReplayCalendar(first, months_apart, calendar.year_end_month, calendar.year_to_date, calendar.transition)


def replay_curves(
    groups: pl.DataFrame, new_business: pl.DataFrame, calendar: ReplayCalendar, settings: Settings
) -> dict[date, list[str]]:
    """The curves that a replay cannot do without: at each recognition and joining, and each close during coverage."""
    valued = settings.with_policy(groups, "model", "lrc_curve").filter(~PAA)
    joinings = new_business.select("group_id", "issue_date").unique().join(valued, on="group_id")
    closes = pl.DataFrame({"day": calendar.closes(calendar.last)})
    recognised = col("recognition_date")
    starts = pl.when(VFA).then(month_number_of(recognised) - 1).otherwise(start_instant(recognised).floor())
    needed = [
        valued.select("lrc_curve", day=month_end_of(starts.cast(pl.Int64))),
        joinings.select("lrc_curve", day=month_end_of(start_instant(col("issue_date")).floor().cast(pl.Int64))),
        valued.join(closes, how="cross")
        .filter(col("day").is_between(recognised, col("coverage_end")))
        .select("lrc_curve", "day"),
    ]
    return dict(pl.concat(needed).group_by("day").agg(col("lrc_curve").unique()).sort("day").rows())


def replay_settings(settings: Settings, calendar: ReplayCalendar) -> Settings:
    earlier = settings.calendar.model_copy(update={"transition_date": calendar.transition})
    return settings.model_copy(update={"calendar": earlier})


def with_reclassified(state: pl.DataFrame, allocated: pl.DataFrame) -> pl.DataFrame:
    """What a replay moved to OCI by IFRS 17 B132 is part of the AOCI with which a group opens."""
    joined = state.join(allocated.select("group_id", "closing_reclassified"), on="group_id", how="left")
    return joined.with_columns(col("opening_aoci", "opening_aoci_offset") + col("closing_reclassified").fill_null(0.0))


def as_balances(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `transition_balances`. A balance that they lack is nil, and an operand is null."""
    filled = pl.concat([TRANSITION_BALANCES.empty(), rows], how="diagonal_relaxed")
    return filled.select(list(TRANSITION_BALANCES.columns)).with_columns(col(STATE).fill_null(0.0) + 0.0)
