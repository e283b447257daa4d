"""What a reader of figures from records should be warned of. Each function describes what it finds."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.policies.receipts import flows_by_receipt
from ifrs17_pipeline.policies.terms import HALF_A_CENT, START
from ifrs17_pipeline.policies.ultimates import METHOD, REVIEWED, Experience
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.settings import Settings

STALE_MONTHS = 12
OUTRUN_SHARE = 0.05


def waiting_receipts(unmatched: pl.DataFrame) -> list[str]:
    waiting = unmatched.filter(col("portfolio").is_null())
    text = "{rows:,} of {year}, with {amount:,.2f} of {flow}, are left out of the statements"
    return described(waiting, text)


def odd_cash(positions: pl.DataFrame, receipts: pl.LazyFrame, is_given: bool, settings: Settings) -> list[str]:
    """Receipts that the settings leave unused, and premium that is all owed for want of any."""
    used = flows_by_receipt(settings)
    unused = receipts.filter(~col("flow").is_in(used)).group_by("flow").len().collect()
    found = described(unused, "{len:,} receipts of {flow} are not used, as it counts as paid when written")
    if "premium" in used and not is_given and (positions["written"] != 0).any() and (positions["received"] == 0).all():
        found.append("the book has no receipts, so all of its premium is receivable")
    return found


def overlong_groups(covers: pl.DataFrame) -> list[str]:
    spans = covers.group_by("group_id").agg(first=START.min(), last=START.max())
    return described(
        spans.filter(col("last") > col("first").dt.offset_by("1y")), "{group_id} has terms from {first} to {last}"
    )


def negative_groups(positions: pl.DataFrame) -> list[str]:
    return described(positions.filter(col("written") < -HALF_A_CENT), "{group_id} has written {written:,.2f}")


def unreviewed(years: pl.DataFrame) -> list[str]:
    segments = years.filter(METHOD == "case_reserves").group_by("segment").agg(col("accident_year").sort())
    return sorted(f"{name} has only case reserves for {', '.join(map(str, each))}" for name, each in segments.rows())


def raised(years: pl.DataFrame) -> list[str]:
    text = "{segment} {accident_year} is raised by {raised:,.2f} to the {paid:,.2f} that is paid"
    return described(years.filter(col("raised") > HALF_A_CENT), text)


def outrun(years: pl.DataFrame) -> list[str]:
    """Years whose reported claims have passed their ultimate since its review. A review may itself expect salvage."""
    reported = col("paid") + col("case_reserve")
    reviewed_ibnr = col("reviewed") - (reported - col("reported_since"))
    excess = reviewed_ibnr.clip(upper_bound=0) - col("ibnr")
    passed = years.filter(METHOD != "case_reserves", excess > OUTRUN_SHARE * col("ultimate").abs() + HALF_A_CENT)
    text = "{segment} {accident_year} has reported {reported:,.2f}, against an ultimate of {ultimate:,.2f}"
    return described(passed.with_columns(reported=reported), text)


def unrolled(years: pl.DataFrame, close: date) -> list[str]:
    """Years that have run on since their review, with no premium or no loss ratio to add their new claims."""
    running = (close > REVIEWED) & (pl.date("accident_year", 12, 31) > REVIEWED)
    lacking = years.filter(
        METHOD != "case_reserves", (running & col("has_ratio").is_null()) | (col("unrated").abs() > HALF_A_CENT)
    )
    return described(lacking, "{segment} {accident_year} adds no claims for the time since its last review")


def stale(years: pl.DataFrame, known: Experience) -> list[str]:
    """Open years that their segment's last review left out, or that have had none for a year."""
    last = known.ultimates.group_by("segment").agg(last=col("valuation_date").max())
    began = 12 * col("accident_year")
    since = month_number_of(REVIEWED).fill_null(began)
    open_years = years.join(last, on="segment", how="left").filter(
        METHOD != "case_reserves", (col("ultimate") - col("paid")).abs() > HALF_A_CENT
    )
    left_out = (month_number_of(col("last")) > since).fill_null(False)
    overdue = ~left_out & (month_number(known.close) - since > STALE_MONTHS)
    return [
        *described(open_years.filter(left_out), "{segment} {accident_year} is open, and not in the review of {last}"),
        *described(open_years.filter(overdue), "{segment} {accident_year} has had no review for over a year"),
    ]


def unpaid_for(years: pl.DataFrame, known: Experience, has_records: bool) -> list[str]:
    """Open years whose payments should come from `paid_claims`, which stops before the close."""
    last = known.summary.sort("valuation_date").group_by("segment").agg(paid_only=col("unpaid").last().is_null())
    lacking = (
        years.join(known.booked, on="segment", how="anti")
        .join(last, on="segment", how="left")
        .filter(
            col("paid_only").fill_null(False) | pl.lit(not has_records),
            col("paid_date").ne_missing(known.close),
            (col("ultimate") - col("paid")).abs() > HALF_A_CENT,
        )
    )
    return described(lacking, "{segment} {accident_year} has no paid amount at this close")


def negative_reserves(years: pl.DataFrame) -> list[str]:
    text = "{segment} {accident_year} has case reserves of {case_reserve:,.2f}"
    return described(years.filter(col("case_reserve") < -HALF_A_CENT), text)


def untested(workings: pl.DataFrame) -> list[str]:
    running = workings.filter(col("loss_ratio").is_null(), (col("unearned") != 0) | (col("bound") != 0))
    return described(running, "{group_id} has no loss ratio")


def on_both_routes(workings: pl.DataFrame, reserves: pl.DataFrame) -> list[str]:
    reserved = reserves.filter((col("paid") != 0) | (col("unpaid") != 0))
    return (
        workings.filter(col("given_claims") != 0).join(reserved, on="group_id", how="semi")["group_id"].sort().to_list()
    )
