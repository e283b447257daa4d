"""What is refused in policy and claim records. A problem counts its rows, and lists the first few."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.policies import terms, transactions
from ifrs17_pipeline.policies.terms import EFFECTIVE, POLICY, START
from ifrs17_pipeline.policies.transactions import ACCIDENT, CLAIM
from ifrs17_pipeline.policies.ultimates import DAY, YEAR, Experience
from ifrs17_pipeline.problems import Problem, row_problems
from ifrs17_pipeline.settings import Settings

ROWS_LISTED = 10
SEND_TO_PORTFOLIO = 'or set unknown_policies = "portfolio" under [policies]'


def counted(rows: pl.LazyFrame, fault: str, each: str, fix: str, column: str) -> list[Problem]:
    """One problem for each file. `each` describes a row, naming its columns in braces."""
    found = rows.collect(engine="streaming").sort("source_file", "source_row")
    problems = []
    for (file,), own in found.group_by("source_file", maintain_order=True):
        shown = own.head(ROWS_LISTED).iter_rows(named=True)
        listed = "; ".join(f"row {row['source_row']} ({each.format_map(row)})" for row in shown)
        more = f"; and {len(own) - ROWS_LISTED:,} more" if len(own) > ROWS_LISTED else ""
        count = "1 row has" if len(own) == 1 else f"{len(own):,} rows have"
        problems.append(Problem(f"{count} {fault}: {listed}{more}.", fix, str(file), own["source_row"][0], column))
    return problems


def of_policy_dates(policies: pl.LazyFrame, settings: Settings) -> list[Problem]:
    inclusive = ' If the expiry date is itself covered, set expiry = "inclusive" under [policies].'
    return counted(
        policies.filter(terms.ends(settings) < EFFECTIVE),
        "an expiry before the start",
        "{policy_id!r}, {effective_date} to {expiry_date}",
        "Correct one of the dates." + inclusive * (settings.policies.expiry == "exclusive"),
        "expiry_date",
    )


def of_receipts(receipts: pl.LazyFrame, policies: pl.LazyFrame, settings: Settings) -> list[Problem]:
    """Those whose policy is in none of the rows, and that no portfolio may take."""
    unknown = receipts.with_columns(POLICY).join(policies.select(POLICY), on="policy", how="anti")
    fix = f"Add the policy or correct its number, {SEND_TO_PORTFOLIO}."
    if settings.policies.unknown_policies == "portfolio":
        unknown = unknown.filter(col("portfolio").is_null())
        fix = "The book has several portfolios, so name the one that takes it in the column portfolio."
    return counted(unknown, "a policy that is not in inputs/policies", "{policy_id!r}", fix, "policy_id")


def has_faults(moved: pl.DataFrame) -> bool:
    """Whether `of_transactions` would find any, from the movements that are already in memory."""
    return bool(moved.select((col("unreserved") | (col("booked_date") < ACCIDENT)).any()).item())


def of_transactions(rows: pl.LazyFrame) -> list[Problem]:
    """The faults that a row shows by itself."""
    return [
        *counted(
            rows.filter(col("reserve_change").is_null(), col("case_reserve").is_null()),
            "neither a reserve_change nor a case_reserve",
            "claim {claim_id!r}",
            "Give one of the two, with a reserve_change of 0 where the reserve stays as it was.",
            "reserve_change",
        ),
        *counted(
            rows.filter(col("booked_date") < ACCIDENT),
            "an accident after the day on which it was booked",
            "claim {claim_id!r}, {accident_date} and {booked_date}",
            "Correct one of the dates.",
            "accident_date",
        ),
    ]


def of_recoveries(rows: pl.LazyFrame, settings: Settings) -> list[Problem]:
    """Recoveries are sometimes reversed, but never by more than were received."""
    sign = settings.policies.recoveries
    other, against = ("negative", col("recovery") < 0) if sign == "positive" else ("positive", col("recovery") > 0)
    outweigh = (
        rows.select((col("recovery").abs() * (2 * against.cast(pl.Int8) - 1)).sum() > terms.HALF_A_CENT)
        .collect()
        .item()
    )
    fix = f'If that is money received, set recoveries = "{other}" under [policies].'
    return counted(rows.filter(against), f"a {other} recovery", "{recovery:,.2f}", fix, "recovery") if outweigh else []


def astray(claims: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The claims that name a policy, have no term in force, and may not go to their portfolio."""
    lost = claims.filter(col("policy").is_not_null(), START.is_null())
    # An extract of the policies in force lacks the earlier terms of those that it has.
    may_go = settings.policies.unknown_policies == "portfolio"
    return lost.filter(col("first_start") <= ACCIDENT) if may_go else lost


def of_claims(rows: pl.LazyFrame, policies: pl.LazyFrame, settings: Settings) -> list[Problem]:
    """Those whose policy is unknown or was not in force."""
    claims = transactions.claims(transactions.movements(rows, settings))
    lost = astray(transactions.with_terms(claims, policies, settings), settings).select("claim", "first_start")
    faulty = rows.with_columns(CLAIM).join(lost.lazy(), on="claim").drop_nulls("policy_id")
    inclusive = ' If policies cover their expiry date, set expiry = "inclusive" under [policies].'
    return [
        *counted(
            faulty.filter(col("first_start").is_null()),
            "a policy that is not in inputs/policies",
            "{policy_id!r}",
            f"Add the policy, correct its number or leave the cell blank, {SEND_TO_PORTFOLIO}.",
            "policy_id",
        ),
        *counted(
            faulty.drop_nulls("first_start"),
            "an accident outside every term of its policy",
            "{accident_date} on {policy_id!r}",
            "Correct the date, add the term, or leave policy_id blank."
            + inclusive * (settings.policies.expiry == "exclusive"),
            "accident_date",
        ),
    ]


def of_segments(claims: pl.DataFrame) -> Iterator[Problem]:
    """IBNR is shared within a segment's portfolio, so its claims must be on that portfolio's policies."""
    crossed = claims.filter(col("portfolio") != col("policy_portfolio")).group_by(
        "segment", "portfolio", "policy_portfolio"
    )
    for segment, own, other, count, example in sorted(crossed.agg(pl.len(), col("claim_id").min()).rows()):
        yield Problem(
            f"Segment {segment!r} is in portfolio {own!r}, but {count:,} of its claims, such as {example!r}, are on "
            f"policies of {other!r}.",
            f"List it in segments = [...] under [portfolios.{other}], or give those claims a segment of their own.",
        )


def of_reviews(known: Experience) -> Iterator[Problem]:
    ultimates, summary = known.ultimates, known.summary
    yield from row_problems(
        ultimates.filter(col("ultimate").is_null() == col("ibnr").is_null()),
        "{segment} {accident_year} must have either an ultimate or an ibnr on {valuation_date}.",
        "Give exactly one of the two. If the file has both, set ignore_columns under [inputs.ultimates].",
        "ultimate",
    )
    yield from row_problems(
        ultimates.filter(month_number_of(DAY) <= 12 * col("accident_year")),
        "accident year {accident_year} had not begun on {valuation_date}.",
        "Correct the year or the date.",
        "accident_year",
    )
    yield from row_problems(
        ultimates.join(summary.drop_nulls("unpaid"), on=["valuation_date", *YEAR], how="semi"),
        "{segment} {accident_year} also has an unpaid amount in inputs/claims on {valuation_date}.",
        "Give the estimate one way only.",
        "accident_year",
    )


def given_twice(known: Experience, rows: pl.LazyFrame, settings: Settings) -> list[Problem]:
    """Payments that were booked by the last date of their year's summary, and so are in both."""
    ends = known.summary.group_by(YEAR).agg(summary_date=DAY.max())
    twice = known.booked.join(ends, on=YEAR).filter(col("month") <= col("summary_date"), col("payments") > 0)
    if twice.is_empty():
        return []
    paying = rows.filter(transactions.net_paid(settings) != 0).with_columns(transactions.ACCIDENT_YEAR)
    return counted(
        paying.join(ends.lazy(), on=YEAR).filter(col("booked_date") <= col("summary_date")),
        "a payment that inputs/claims or inputs/paid_claims already holds",
        "{segment} {accident_year}, summarised to {summary_date}",
        "Give each payment one way: end the summary before the records begin, or leave out these rows.",
        "booked_date",
    )


def of_groups(groups: pl.DataFrame, listed: pl.DataFrame, settings: Settings) -> Iterator[Problem]:
    """`listed` is the book's own `groups` input."""
    for name in groups.filter(col("group_id").is_duplicated())["group_id"].unique().sort():
        portfolios = " and ".join(groups.filter(group_id=name)["portfolio"].sort())
        yield Problem(f"The group {name!r} has policies in {portfolios}.", "Give each portfolio its own groups.")
    yield from row_problems(
        listed.join(groups.select("group_id", of_policies="portfolio"), on="group_id").filter(
            (col("portfolio") != col("of_policies")) | (col("side") == "held")
        ),
        "{group_id} is {side} in {portfolio}, but its policies are issued in {of_policies}.",
        "Make the two agree, or remove the row: policies need none.",
        "group_id",
    )
    longest = groups.group_by("portfolio").agg(col("contract_months").max().fill_null(0))
    for portfolio, months in sorted(longest.rows()):
        policy = settings.policy(portfolio)
        faults = {
            'model = "paa"': policy.model != "paa",
            "financing_adjustment = false": policy.financing_adjustment,
            'year_basis = "accident"': policy.year_basis != "accident",
        }
        for needed in (setting for setting, is_wrong in faults.items() if is_wrong):
            fix = f"Set it under [portfolios.{portfolio}], or give that portfolio as groups and projections."
            yield Problem(f"Portfolio {portfolio!r} comes from policies, which need {needed}.", fix)
        if policy.expense_acquisition and months > 12:
            yield Problem(
                f"Portfolio {portfolio!r} has policies that cover more than a year, so it cannot expense its "
                "acquisition cash flows.",
                "Set expense_acquisition = false for it (IFRS 17 paragraph 59(a)).",
            )


def beside_policies(rows: pl.LazyFrame, groups: pl.DataFrame, what: str, fix: str) -> list[Problem]:
    """Another input's rows for groups whose policies already say the same."""
    own = rows.filter(col("group_id").is_in(groups["group_id"].implode()))
    return counted(own, f"{what} for a group that comes from policies", "{group_id}", fix, "group_id")
