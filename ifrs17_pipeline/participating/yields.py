"""Solves for the constant rate at which a group's future cash flows have their amortised value (IFRS 17 B132(a))."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves, Floats, Rows, discount
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.effective_yield import SystematicAllocation
from ifrs17_pipeline.participating.fund.projection import ratio
from ifrs17_pipeline.periods import latest, month_end, month_number, month_number_of, start_instant
from ifrs17_pipeline.problems import Problem, described, refuse, refuse_rows
from ifrs17_pipeline.settings import Settings

METHOD = col("finance_allocation")
LOWEST, HIGHEST = -0.5, 1.0
"""A yearly rate outside these is no allocation that a reader would recognise."""
NEWTON_STEPS = 40
LISTS = ("terms_months", "amounts", "discount_factors")


@dataclass(frozen=True)
class FutureFlows:
    """The `coverage_cash_flows` of some groups at one close, as arrays."""

    groups: pl.DataFrame
    table: pl.DataFrame
    day: date

    @cached_property
    def _rows(self) -> pl.DataFrame:
        numbered = self.groups.select("group_id", group=pl.int_range(pl.len()))
        lists = numbered.join(self.table, on="group_id", maintain_order="left_right").select("group", *LISTS)
        return lists.explode(LISTS).filter(col("amounts") != 0)

    @property
    def group(self) -> Rows:
        return self._rows["group"].to_numpy()

    @property
    def term(self) -> Floats:
        return self._rows["terms_months"].to_numpy()

    @property
    def amount(self) -> Floats:
        return self._rows["amounts"].to_numpy()

    def total(self, by_flow: Floats) -> Floats:
        return np.bincount(self.group, by_flow, len(self.groups)).astype(np.float64)

    def rate(self, credited: Floats, gap: Floats) -> Floats:
        """The rate, on top of the `credited` factors, that adds `gap` to their current value; NaN if none does.

        With premiums still to come there may be two. Starting from the current curve finds the one on its side.
        """
        amount, years, current = self.amount * credited, self.term / 12, self._rows["discount_factors"].to_numpy()
        target, size = self.total(self.amount * current) + gap, self.total(np.abs(self.amount))
        weight = np.abs(self.amount)
        rate = np.expm1(ratio(self.total(weight * np.log(credited / current)), self.total(weight * years)))
        for _ in range(NEWTON_STEPS):
            values = amount * discount(rate[self.group], self.term)
            excess, slope = self.total(values) - target, self.total(values * years) / (1 + rate)
            if (solved := np.abs(excess) <= 1e-12 * size)[slope != 0].all():
                break
            rate = (rate + np.where(solved, 0, ratio(excess, slope)).clip(-0.1, 0.1)).clip(LOWEST, HIGHEST)
        return np.where(solved & (slope != 0), rate, np.nan)


def allocated_groups(general: pl.DataFrame, opening: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `gma_workings` whose portfolio has chosen an allocation, or had at the opening date."""
    carried = opening.select("group_id", opening_reclassified="closing_reclassified")
    return (
        settings.with_policy(general.drop("oci", strict=False), "oci", "finance_allocation")
        .join(carried, on="group_id", how="left", maintain_order="left")
        .with_columns(col("opening_reclassified").fill_null(0.0), allocates=col("oci") & (METHOD != "locked_in"))
        .filter(col("allocates") | (col("opening_reclassified") != 0))
    )


def allocate(opening: FutureFlows, closing: FutureFlows, rates: pl.DataFrame, locked_in: LockedIn) -> pl.DataFrame:
    """The groups' `finance_allocation_workings`. Each rate is solved for a value that the lines before it give."""
    months = month_number(closing.day) - month_number(opening.day)
    unknown = dict.fromkeys(("opening_rate", "opening_interest", "closing_rate"), pl.lit(None, pl.Float64))
    until_paid, group = np.minimum(opening.term, months), opening.group
    groups = closing.groups.with_columns(**unknown, opening_unwinding=_unwinding(opening, until_paid, locked_in))
    groups = SystematicAllocation.calculate(groups)

    expected = _credited(rates, opening.day, opening, opening.term)
    rate = opening.rate(expected, (groups["opening_amortised_value"] - groups["opening_value"]).to_numpy())
    values = opening.amount * expected * discount(rate[group], opening.term)
    growth = 1 / (_credited(rates, closing.day, opening, until_paid) * discount(rate[group], until_paid))
    groups = SystematicAllocation.calculate(
        groups.with_columns(opening_rate=_known(rate), opening_interest=_known(opening.total(values * (growth - 1))))
    )

    expected = _credited(rates, closing.day, closing, closing.term)
    rate = closing.rate(expected, (groups["closing_amortised_value"] - groups["closing_value"]).to_numpy())
    groups = groups.with_columns(closing_rate=_known(rate), runs_on=closing.total(closing.term) > 0)
    return SystematicAllocation.calculate(groups)


def _known(values: Floats) -> pl.Series:
    return pl.Series(values).fill_nan(None)


def _unwinding(flows: FutureFlows, until_paid: Floats, locked_in: LockedIn) -> Floats:
    locks, curves = locked_in.attach(flows.groups.select("group_id"), "lrc")[flows.group], locked_in.curves
    rows, elapsed = curves.rows(locks["curve_id"]), month_number(flows.day) - locks["locked_in_month"].to_numpy()
    at_start = curves.rolled_factor(rows, flows.term, elapsed, "expectations")
    at_end = curves.rolled_factor(rows, flows.term - until_paid, elapsed + until_paid, "expectations")
    return flows.total(flows.amount * (at_end - at_start))


def _credited(rates: pl.DataFrame, known_on: date, flows: FutureFlows, term: Floats) -> Floats:
    """Each flow's discount factor for a term, at the crediting rates as they were known on a day; or else 1."""
    start, names = month_number(flows.day), flows.groups["group_id"]
    credits = flows.groups.select(col("allocates") & (METHOD == "crediting_rate")).to_series().to_numpy()
    if not credits[flows.group].any():
        return np.ones(len(term))
    given = _by_month(rates.filter(col("valuation_date") <= known_on)).with_columns(col("month") - start)
    given = given.join(names.to_frame().with_row_index("group"), on="group_id")
    given = given.filter(col("month").is_between(1, len(TERMS_MONTHS)))
    monthly = np.full((len(names), len(TERMS_MONTHS)), np.nan)
    monthly[given["group"].to_numpy(), given["month"].to_numpy() - 1] = np.log1p(given["rate"].to_numpy())
    monthly[~credits] = 0
    needed = np.zeros(len(names))
    np.maximum.at(needed, flows.group, np.ceil(term))
    lacking = np.isnan(monthly) & (needed[:, None] >= TERMS_MONTHS)
    refuse(
        Problem(
            f"{names[group]} has no crediting rate for {month_end(start + 1 + int(lacking[group].argmax())):%B %Y} "
            f"dated on or before {known_on}.",
            "Add it to inputs/crediting_rates, which must reach the group's last cash flow.",
        )
        for group in np.flatnonzero(lacking.any(axis=1)).tolist()
    )
    spot_rates = np.expm1(np.nancumsum(monthly, axis=1) / TERMS_MONTHS)
    return Curves(names.to_list(), spot_rates).factor(flows.group, term)


def _by_month(rates: pl.DataFrame) -> pl.DataFrame:
    """Each month's rate, from the latest estimate that has one. A row serves the months that end within it."""
    refuse_rows(
        rates.filter(col("period_end") < col("period_start")),
        "the period ends on {period_end}, before it starts.",
        "Correct it.",
        "period_end",
    )
    first, last = month_number_of(col("period_start")), start_instant(col("period_end")).floor().cast(pl.Int64)
    months = rates.with_columns(month=pl.int_ranges(first, last + 1)).explode("month").drop_nulls("month")
    months = latest(months, "group_id", "month")
    overlapping = months.filter(col("rate").n_unique().over("group_id", "month") > 1)
    refuse_rows(
        overlapping.unique(["group_id", "valuation_date", "period_start", "period_end"]),
        "the period of this rate overlaps that of another for {group_id}, dated {valuation_date}.",
        "Give each month one rate.",
        "period_start",
    )
    return months


def unspread(workings: pl.DataFrame) -> list[str]:
    """Groups with cash flows still to come, to which no rate gives their amortised value."""
    stopped = workings.filter("allocates", "runs_on", col("catch_up").abs() > 0.005)
    return described(stopped, "{group_id} takes {catch_up:,.2f} to profit or loss at once")


def idle_choices(groups: pl.DataFrame, rates: pl.DataFrame, settings: Settings) -> list[str]:
    """A default is not idle if another portfolio may use it."""
    chosen = settings.with_policy(groups.select("portfolio", "group_id"), "model", "oci", "finance_allocation")
    uses = (col("model") == "gma") & col("oci")
    idle = chosen.filter(METHOD != "locked_in", ~uses, (settings.defaults.finance_allocation != METHOD) | ~uses.any())
    unused = chosen.filter(METHOD != "crediting_rate").join(rates, on="group_id", how="semi")
    return [
        *described(idle, '{portfolio} needs model = "gma" and oci = true for finance_allocation to have an effect'),
        *described(unused, '{group_id} has crediting rates, which only finance_allocation = "crediting_rate" uses'),
    ]
