"""Claim records and ultimates, and the reconciliation of all records to the statements."""

from datetime import date
from functools import partial

import polars as pl
from polars import col

from ifrs17_pipeline.assets.records._reading import each_claim, whatever_the_date
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.policies import controls, earning, loss_ratios, problems, terms, transactions, ultimates, warnings
from ifrs17_pipeline.policies.workings import POLICY_WORKINGS
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAID_CLAIMS
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS
from ifrs17_pipeline.schemas.policies.claims import (
    BOOKED_CLAIMS,
    CASE_AND_IBNR,
    DERIVED_CLAIMS,
    PAID_HISTORY,
    REPORTED_CLAIMS,
    ULTIMATE_CLAIMS,
)
from ifrs17_pipeline.schemas.policies.controls import CLAIMS_BY_DIMENSION, RECORD_TOTALS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, LOSS_RATIOS, POLICIES, RECEIPTS, ULTIMATES
from ifrs17_pipeline.schemas.policies.tables import DERIVED_GROUPS, EARNED_BY_TERM, POLICY_GROUPS, UNMATCHED_RECEIPTS

CLAIMS_PLACED = warning(
    "claims_placed",
    "No claim is waiting for its policy's term to be booked.",
    "Until their terms are booked, these claims are shared within their portfolio.",
)
CLAIMS_STEADY = warning(
    "claims_steady",
    "No claim's rows differ in accident date or policy.",
    "These claims take the date and policy of their latest rows. If they are several claims, number them apart.",
)
HAS_REVIEW = warning("has_ultimates", "Every year has an ultimate or a loss ratio.", "Add IBNR in inputs/ultimates.")
REVIEWS_CURRENT = warning(
    "ultimates_current",
    "Every open year is in a recent review.",
    "Add it to inputs/ultimates, with an ibnr of 0 once it is settled.",
)
ABOVE_PAID = warning("ultimates_above_paid", "No ultimate is below the amount paid.", "Review it in inputs/ultimates.")
ABOVE_REPORTED = warning(
    "ultimates_above_reported",
    "No year's reported claims have passed its ultimate by over 5% since its review.",
    "The statements hold the ultimate. Review it in inputs/ultimates, or give a large loss an event, which adds it.",
)
ROLLS_ON = warning(
    "running_year_rolled",
    "Every running year gains the claims expected since its review.",
    "Give its portfolio's policies and loss_ratios, or an ultimate at this close.",
)
HAS_PAYMENTS = warning(
    "has_payments",
    "Every open year has its payments to the close.",
    "Add them to inputs/paid_claims or inputs/claim_transactions.",
)
RESERVES_POSITIVE = warning(
    "case_reserves_positive",
    "No year's case reserves are negative.",
    "If the records begin with claims open, give each one's opening reserve as a row.",
)
RECONCILES = Check("records_reconcile", "Every amount that was read is used, waiting or ignored.")
NONE_LATE = warning(
    "none_booked_late",
    "No record was booked into a locked close.",
    "The change to the locked closes falls into this one.",
)


@stage(
    "records",
    writes=[REPORTED_CLAIMS, BOOKED_CLAIMS, CLAIMS_BY_DIMENSION],
    reads=[POLICIES],
    needs=[CLAIM_TRANSACTIONS],
    checks=[CLAIMS_PLACED, CLAIMS_STEADY],
    sees=(),
)
def reported_claims(close: Close) -> Output:
    """Adds up each claim's payments and reserves, and finds the term of its policy."""
    settings, rows = close.settings, close.scan(CLAIM_TRANSACTIONS)
    moved = transactions.movements(rows, settings)
    if problems.has_faults(moved):
        refuse(problems.of_transactions(whatever_the_date(close, CLAIM_TRANSACTIONS)))
    refuse(problems.of_recoveries(rows, settings))
    claims = transactions.claims(moved)
    booked = transactions.by_month(moved, claims, settings)
    placed = transactions.with_terms(claims, close.scan(POLICIES), settings, *controls.dimensions(settings))
    refuse(problems.of_segments(placed))
    astray = _astray(close, placed, claims.columns)
    close.check(CLAIMS_PLACED, astray["claim_id"].sort())
    close.check(CLAIMS_STEADY, claims.filter("corrected")["claim_id"].sort())
    each_claim(close, placed)
    return {
        REPORTED_CLAIMS: transactions.by_group(placed),
        BOOKED_CLAIMS: booked,
        CLAIMS_BY_DIMENSION: controls.claims_by_dimension(placed, settings),
    }


@stage(
    "records",
    writes=[CASE_AND_IBNR, ULTIMATE_CLAIMS, DERIVED_CLAIMS, PAID_HISTORY],
    reads=[
        *(REPORTED_CLAIMS, BOOKED_CLAIMS, EARNED_BY_TERM, POLICY_GROUPS, DERIVED_GROUPS),
        *(LOSS_RATIOS, CLAIMS, PAID_CLAIMS, GROUPS),
    ],
    needs=[CLAIM_TRANSACTIONS, ULTIMATES, POLICIES],
    checks=[HAS_REVIEW, REVIEWS_CURRENT, ABOVE_PAID, ABOVE_REPORTED, ROLLS_ON, HAS_PAYMENTS, RESERVES_POSITIVE],
    sees=(),
)
def case_and_ibnr(close: Close) -> Output:
    """Carries each year's last review to the close, and shares its IBNR among the groups."""
    settings, has_records = close.settings, close.is_given(CLAIM_TRANSACTIONS)
    if not has_records and not close.is_given(ULTIMATES):
        return {}
    known = _experience(close)
    refuse([*problems.of_reviews(known), *problems.given_twice(known, close.scan(CLAIM_TRANSACTIONS), settings)])
    years = ultimates.by_year(known, settings)
    estimates = ultimates.by_group(years, known)
    close.check(HAS_REVIEW, warnings.unreviewed(years))
    close.check(REVIEWS_CURRENT, warnings.stale(years, known))
    close.check(ABOVE_PAID, warnings.raised(years))
    close.check(ABOVE_REPORTED, warnings.outrun(years))
    close.check(ROLLS_ON, warnings.unrolled(years, close.date))
    close.check(HAS_PAYMENTS, warnings.unpaid_for(years, known, has_records))
    close.check(RESERVES_POSITIVE, warnings.negative_reserves(years))
    claims, history = estimates.with_columns(estimate_date=close.date), PAID_HISTORY.empty()
    if close.previous is None:
        history = ultimates.paid_history(known, settings)
        claims = pl.concat([claims, ultimates.earlier_reviews(history, known)], how="diagonal")
    return {CASE_AND_IBNR: estimates, ULTIMATE_CLAIMS: years, DERIVED_CLAIMS: claims, PAID_HISTORY: history}


@stage(
    "ledger",
    writes=[RECORD_TOTALS],
    reads=[POLICY_WORKINGS, UNMATCHED_RECEIPTS, REPORTED_CLAIMS, ACTUALS, RECORD_TOTALS],
    needs=[POLICIES, RECEIPTS, CLAIM_TRANSACTIONS],
    checks=[RECONCILES, NONE_LATE],
    sees=(),
)
def record_totals(close: Close) -> Output:
    """Adds up the records afresh, and agrees them to what the groups' workings hold."""
    records = controls.Records(*(close.scan(spec) for spec in (POLICIES, RECEIPTS, CLAIM_TRANSACTIONS)))
    read = controls.read(records, close.date, close.previous, close.settings)
    used = controls.used(close.table(POLICY_WORKINGS), close.scan(ACTUALS), close.table(REPORTED_CLAIMS))
    earlier = close.earlier(RECORD_TOTALS, close.previous)
    totals = controls.reconciled(
        read.join(used, on=controls.KIND), close.table(UNMATCHED_RECEIPTS), earlier, close.settings
    )
    close.check(RECONCILES, controls.differences(totals))
    close.check(NONE_LATE, controls.late_bookings(totals))
    return totals


def _astray(close: Close, placed: pl.DataFrame, own_columns: list[str]) -> pl.DataFrame:
    """A claim may come before its term is booked. It is refused only if no row at all has that term."""
    settings = close.settings
    if len(astray := problems.astray(placed, settings)):
        policies = whatever_the_date(close, POLICIES)
        if len(problems.astray(transactions.with_terms(astray.select(own_columns), policies, settings), settings)):
            refuse(problems.of_claims(whatever_the_date(close, CLAIM_TRANSACTIONS), policies, settings))
    return astray


def _experience(close: Close) -> ultimates.Experience:
    groups = pl.concat([close.rows(GROUPS), close.table(DERIVED_GROUPS)], how="diagonal")
    groups = groups.with_columns(col("side").fill_null("issued"))
    earned = earning.by_year(close.table(EARNED_BY_TERM))
    return ultimates.Experience(
        close.date,
        close.table(REPORTED_CLAIMS),
        close.table(BOOKED_CLAIMS),
        *ultimates.summarised(close.rows(CLAIMS), close.rows(PAID_CLAIMS), groups, close.settings),
        close.rows(ULTIMATES),
        close.is_given(ULTIMATES),
        loss_ratios.with_ratios(earned, close.table(POLICY_GROUPS), close.rows(LOSS_RATIOS)),
        partial(_earned_at, close),
    )


def _earned_at(close: Close, day: date, first_year: int) -> pl.DataFrame:
    """A review need not fall on a close."""
    if close.calendar.is_close(day):
        return earning.by_year(close.table(EARNED_BY_TERM, day))
    seen = close.scan(POLICIES).filter(col("booked_date") <= day, col("expiry_date").dt.year() >= first_year - 1)
    covers = earning.covers(terms.in_terms(seen, close.settings), close.settings)
    return earning.by_year(earning.by_term(covers, day, close.settings))
