"""Interest on the current accident year's claims since they were incurred (CIA 222159, sections 12.4 to 12.6).

Each method values the year's paid and unpaid claims at an earlier date and at the close, on one curve. They differ in
that date and that curve.
"""

from collections.abc import Mapping
from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import age_months
from ifrs17_pipeline.claims.patterns.steps import steps_of
from ifrs17_pipeline.claims.workings import INTEREST
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.curves.locked_in import locked_in_rates
from ifrs17_pipeline.periods import accident_year_of, month_end, month_end_of, month_number, month_number_of
from ifrs17_pipeline.problems import Problem, refuse, some
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.reserves import ROW

METHOD = pl.col("method")
SEGMENT_YEAR = ["segment", "accident_year"]


def current_years(
    valued: pl.DataFrame, patterns: pl.DataFrame, monthly: pl.DataFrame, day: date, settings: Settings
) -> pl.DataFrame:
    """The PAA reserves of each accident year that ran in this financial year, with their method's parameters."""
    year_start, lead = settings.calendar.dates.year_start(day) or day, settings.calendar.accident_lead
    years = settings.with_policy(
        valued.filter(age_months(year_start, lead) < 12),
        *("model", "year_basis", "lic_curve", "unwinding", "current_claims", "lic_interest_share"),
        *("average_claim_maturity", "average_time_since_paid", "claim_payment_months"),
    ).filter(model="paa", year_basis="accident")
    years = years.rename({"current_claims": "method", "unwinding": "rolling"}).join(
        _dates_from_months(monthly, day, lead), on=SEGMENT_YEAR, how="left"
    )
    age, ultimate = age_months(day, lead) / 12, pl.col("paid") + pl.col("unpaid")
    maturity = pl.col("average_claim_maturity") * age.clip(upper_bound=1) + (age - 1).clip(lower_bound=0)
    half_unpaid = pl.when(ultimate != 0).then((pl.col("unpaid") / ultimate).clip(0, 1) / 2).otherwise(0.0)
    weighted = (METHOD == "average_dates") & pl.col("m").is_not_null()
    return years.with_columns(
        maturity_years=pl.when(METHOD == "lic_share").then(age).otherwise(pl.coalesce("m", maturity)),
        since_paid_years=pl.when(METHOD == "lic_share")
        .then(age / 2)
        .otherwise(pl.coalesce("p", pl.col("average_time_since_paid") * age)),
        payment_months=pl.when(METHOD == "single_claim").then(
            pl.col("claim_payment_months").cast(pl.Float64).fill_null(_months_to_payment(years, patterns))
        ),
        share=pl.when(METHOD == "lic_share").then(pl.coalesce("lic_interest_share", half_unpaid)).otherwise(1.0),
        rolling=pl.when(METHOD == "single_claim").then(pl.lit("constant")).otherwise("rolling"),
        weighted=weighted,
        curve_id=pl.concat_str(
            "lic_curve", METHOD, "accident_year", pl.when(weighted).then("segment"), separator="|", ignore_nulls=True
        ),
    )


def curve_sources(years: pl.DataFrame, monthly: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The month-end curves that each year's curve averages. None is earlier than transition."""
    start, now = 12 * pl.col("accident_year") - settings.calendar.accident_lead, month_number(day)
    months = (
        pl.when(METHOD == "none")
        .then(pl.lit([now]))
        .when(METHOD == "lic_share")
        .then(pl.concat_list(start))
        .otherwise(pl.int_ranges(start + 1, (start + 12).clip(upper_bound=now) + 1))
    )
    return (
        years.unique("curve_id")
        .select("curve_id", "segment", "weighted", curve="lic_curve", month=months)
        .explode("month")
        .with_columns(month=month_end_of(pl.col("month")))
        .join(monthly, on=["segment", "month"], how="left")
        .group_by("curve_id", "curve", curve_date=pl.col("month").clip(lower_bound=settings.calendar.transition_date))
        .agg(weight=pl.when("weighted").then("incurred").otherwise(1.0).sum())
        .filter(pl.col("weight") > 0)
        .with_columns(pl.col("weight") / pl.col("weight").sum().over("curve_id"))
        .sort("curve_date", "curve", "curve_id")
    )


def interest(
    years: pl.DataFrame, payments: pl.DataFrame, sources: pl.DataFrame, history: Mapping[date, Curves]
) -> pl.DataFrame:
    curves = Curves.of_locked_in(locked_in_rates(sources, history))
    years = years.join(_payment_values(years, payments, curves), on=ROW, how="left")
    rows, single = curves.rows(years["curve_id"]), METHOD == "single_claim"
    until_paid = 12 * (years["maturity_years"] - years["since_paid_years"]).clip(lower_bound=0)
    paid = pl.col("paid")
    one_claim = (paid + pl.col("unpaid")) * curves.factor(rows, years["payment_months"].fill_null(0).to_numpy())
    by_dates = paid * curves.factor(rows, until_paid.to_numpy()) + pl.col("earlier").fill_null(0)
    given = years.with_columns(
        pl.when(~single).then(pl.col("maturity_years", "since_paid_years")),
        incurred_value=pl.when(single).then(one_claim).otherwise(by_dates),
        rolled_value=paid + pl.col("rolled").fill_null(0),
        closing_value=paid + pl.col("value"),
    )
    return INTEREST.calculate(given)


def _payment_values(years: pl.DataFrame, payments: pl.DataFrame, curves: Curves) -> pl.DataFrame:
    """The closing payments, valued `maturity_years` before the close, and at the close on that curve rolled."""
    running = payments.filter(pl.col("accident_year") >= years["accident_year"].min())
    flows = running.join(years.select(*ROW, "curve_id", "maturity_years", "rolling"), on=ROW, maintain_order="left")
    rows, terms = curves.rows(flows["curve_id"]), flows["term_months"].to_numpy()
    elapsed = 12 * flows["maturity_years"].to_numpy()
    valued = flows.with_columns(
        earlier=pl.col("amount") * curves.factor(rows, terms + elapsed),
        rolled=pl.col("amount") * curves.rolled_factor(rows, terms, elapsed, flows["rolling"]),
    )
    return valued.group_by(ROW).agg(pl.col("earlier", "rolled").sum())


def _dates_from_months(monthly: pl.DataFrame, day: date, lead: int) -> pl.DataFrame:
    """m and p: the mean years from the middle of each month to the close, by amount incurred and by amount paid."""
    if monthly.is_empty():
        return pl.DataFrame(schema={"segment": pl.String, "accident_year": pl.Int64, "m": pl.Float64, "p": pl.Float64})
    months = monthly.with_columns(accident_year=accident_year_of(pl.col("month"), lead))
    _refuse_gaps(months, day, lead)
    years_ago = (month_number(day) - month_number_of(pl.col("month")) + 0.5) / 12

    def mean(weight: pl.Expr) -> pl.Expr:
        return pl.when(weight.sum() > 0).then((years_ago * weight).sum() / weight.sum())

    # A recovery has a date too: by size, it cannot take the mean outside the year.
    return months.group_by(SEGMENT_YEAR).agg(m=mean(pl.col("incurred")), p=mean(pl.col("paid").abs()))


def _refuse_gaps(months: pl.DataFrame, day: date, lead: int) -> None:
    start = 12 * pl.col("accident_year") - lead
    due = pl.int_ranges(start + 1, (start + 12).clip(upper_bound=month_number(day)) + 1)
    gaps = (
        months.group_by(SEGMENT_YEAR)
        .agg(pl.col("source_file").min(), given=month_number_of(pl.col("month")))
        .select("segment", "source_file", missing=due.list.set_difference("given").list.sort())
        .filter(pl.col("missing").list.len() > 0)
    )
    refuse(
        Problem(
            f"{segment} has no row for {some([month_end(number) for number in missing])}.",
            "Give every month of the accident year, with 0 where there were no claims.",
            file,
        )
        for segment, file, missing in gaps.sort("segment").rows()
    )


def _months_to_payment(years: pl.DataFrame, patterns: pl.DataFrame) -> pl.Series:
    """The pattern's mean payment age, less the 6 months by which the average claim has occurred."""
    if not (years["method"] == "single_claim").any():
        return pl.repeat(None, len(years), dtype=pl.Float64, eager=True)
    rows = years.select("segment", "side", "accident_year").with_row_index()
    size, middle = pl.col("step_share"), (pl.col("from_age") + pl.col("to_age")) / 2
    means = steps_of(rows, patterns).group_by("index").agg(age=(size * middle).sum() / size.sum())
    return (rows.join(means, on="index", how="left", maintain_order="left")["age"] - 6).clip(lower_bound=0)
