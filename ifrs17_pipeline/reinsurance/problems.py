"""Terms that cannot be applied."""

from collections.abc import Collection

import polars as pl
from polars import col

from ifrs17_pipeline.problems import Problem, nearest, row_problems
from ifrs17_pipeline.reinsurance.recoveries import layer
from ifrs17_pipeline.reinsurance.terms import (
    ATTACHING,
    EXCESS,
    GENERAL,
    OWN_TO_A_LINE,
    PRICE,
    QUOTA_SHARE,
    RETROACTIVE,
    SETTLED_FLOWS,
    each_portfolio,
    listed,
)
from ifrs17_pipeline.schemas.reinsurance.inputs import TREATIES
from ifrs17_pipeline.settings import Settings

ABOVE_WHOLE = 1 + 1e-9

# The kinds of treaty that have a use for each term.
USED_BY = {
    **dict.fromkeys(("retention", "limit", "premium", "recovery_share"), ~QUOTA_SHARE),
    **dict.fromkeys(("premium_rate", "minimum_premium"), ~QUOTA_SHARE & ~RETROACTIVE),
    **dict.fromkeys(("per", "reinstatements", "reinstatement_rate", "aggregate_deductible"), EXCESS),
    **dict.fromkeys(("first_accident_year", "last_accident_year", "paid_before"), RETROACTIVE),
    **dict.fromkeys(("basis", "deposit_premium"), ~RETROACTIVE),
}


def in_lines(lines: pl.DataFrame, known_portfolios: Collection[str]) -> list[Problem]:
    """What is wrong with a row, or between the rows of one treaty."""
    lines = listed(lines, known_portfolios)
    problems = _unknown_portfolios(lines, known_portfolios)
    for wrong, column, message, fix in [*_contradictions(), *_idle_terms(), *_disagreements()]:
        problems += row_problems(lines.filter(wrong), "treaty {treaty_id!r} " + message, fix, column)
    return sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0))


def withdrawn(earlier: pl.DataFrame, lines: pl.DataFrame) -> list[Problem]:
    """Treaties that the previous close has and this one lacks, which can happen only once that close is locked."""
    return [
        Problem(
            f"The treaty {name!r} is in a locked close, and inputs/treaties lacks it or starts it later.",
            "Put it back, even if it has expired; its terms may change. To remove or rename it, reopen those closes.",
        )
        for name in sorted(set(earlier["group_id"]) - set(lines["treaty_id"]))
    ]


def in_programme(terms: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> list[Problem]:
    """What is wrong between treaties, or between a treaty and the book. `groups` are those of other inputs."""
    currency = settings.currency_column()
    covered = each_portfolio(terms.with_columns(held_currency=currency))
    covered = settings.with_policy(covered, "year_basis").with_columns(currency=currency)
    found = [
        (
            terms.filter(col("treaty_id").is_in(groups["group_id"].implode())),
            "treaty_id",
            "has the name of another group.",
            "A treaty needs no row in inputs/groups: remove that row, or rename one of them.",
        ),
        (
            terms.filter(col("share") > ABOVE_WHOLE),
            "share",
            "is placed for {share:.1%} in all, which is above 100%.",
            "Correct its reinsurers' shares.",
        ),
        (
            covered.filter(col("currency") != col("held_currency")),
            "portfolios",
            "is held in {held_currency}, but covers {portfolio}, which is in {currency}.",
            "Give each currency a treaty of its own.",
        ),
        (
            covered.filter(col("year_basis") != "accident", ~ATTACHING & ~RETROACTIVE),
            "basis",
            "covers losses occurring, but {portfolio} has its claims by {year_basis} year.",
            "Give them by accident year, or correct the basis to risk_attaching.",
        ),
        (
            terms.filter(~GENERAL, settings.policy_column("financing_adjustment")),
            "held_portfolio",
            "would take financing_adjustment from {portfolio}, but its premium is earned without interest.",
            "Give it a held_portfolio that has financing_adjustment = false.",
        ),
        (
            terms.filter(model="vfa"),
            "held_portfolio",
            "would take the variable fee approach from {portfolio}, and reinsurance cannot (IFRS 17 B109).",
            'Give it a held_portfolio that has model = "paa" or "gma".',
        ),
        (
            terms.filter(GENERAL, ~QUOTA_SHARE & ~RETROACTIVE),
            "held_portfolio",
            "would take the general model from {portfolio}, but a layer's future recoveries cannot be worked out "
            "from projections.",
            'Give it a held_portfolio that has model = "paa", or give it in inputs/groups with projections of its own.',
        ),
    ]
    problems = [
        problem
        for rows, column, message, fix in found
        for problem in row_problems(rows, "treaty {treaty_id!r} " + message, fix, column)
    ]
    return problems or _above_whole(terms)


def in_other_inputs(
    actuals: pl.DataFrame, projections: pl.DataFrame, derecognitions: pl.DataFrame, settings: Settings
) -> list[Problem]:
    """Among the rows that name a treaty, those that its terms contradict."""
    twice = actuals.filter(col("flow").is_in(SETTLED_FLOWS), settings.reinsurance.settlement == "as_due")
    return [
        *row_problems(
            twice.unique("group_id", keep="first", maintain_order=True),
            "{group_id} is a treaty, whose cash is taken as settled when it falls due.",
            'To use its rows here, set settlement = "actuals" under [reinsurance]. Otherwise remove them.',
            "group_id",
        ),
        *row_problems(
            projections.unique("group_id", keep="first", maintain_order=True),
            "{group_id} is a treaty, whose cash flows follow from its terms.",
            "Remove its projections, or give it in inputs/groups and not in inputs/treaties.",
            "group_id",
        ),
        *row_problems(
            derecognitions,
            "{group_id} is a treaty, whose coverage follows from its terms.",
            "To cancel it, correct its end_date and premium. To commute it, give its recoveries in inputs/claims, "
            'with ceded_estimate = "replace".',
            "group_id",
        ),
    ]


def _contradictions() -> list[tuple[pl.Expr, str, str, str]]:
    priced, rated = col("premium").is_not_null(), col("premium_rate").is_not_null()
    return [
        (
            col("end_date") < col("start_date"),
            "end_date",
            "ends on {end_date}, before it starts on {start_date}.",
            "Correct one of the dates.",
        ),
        (col("portfolios").list.len() == 0, "portfolios", "covers no portfolio.", "Name at least one."),
        (col("share") == 0, "share", "has a share of nil.", "Give the share placed, or remove the row."),
        (
            ~QUOTA_SHARE & col("retention").is_null(),
            "retention",
            "is a layer with no retention.",
            "Give it, as 0 if the layer starts from the ground.",
        ),
        (~QUOTA_SHARE & (col("limit") == 0), "limit", "has a limit of nil.", "Leave it blank if there is no limit."),
        (~QUOTA_SHARE & ~priced & ~rated, "premium", "has no price.", "Give its premium or its premium_rate."),
        (
            (col("premium") > 0) & (col("premium_rate") > 0),
            "premium",
            "has both a premium and a premium_rate.",
            "Keep one. An amount that is adjusted to the rate is the deposit_premium or the minimum_premium.",
        ),
        (
            (col("minimum_premium") > 0) & (col("premium") > 0),
            "minimum_premium",
            "has a minimum for a premium that is fixed.",
            "Give a premium_rate in place of the premium, or remove the minimum.",
        ),
        (
            EXCESS & col("limit").is_null() & (col("reinstatements").is_not_null() | (col("reinstatement_rate") > 0)),
            "limit",
            "has reinstatements, but no limit to reinstate.",
            "Give the limit, or leave the reinstatements and their rate blank.",
        ),
        (
            (col("instalments") > 1) & col("deposit_premium").is_null(),
            "instalments",
            "has instalments, but no deposit_premium to pay in them.",
            "Give the deposit, or leave this blank.",
        ),
        (
            RETROACTIVE & (col("last_accident_year") >= col("start_date").dt.offset_by("1d").dt.year()),
            "last_accident_year",
            "covers the development of {last_accident_year}, which had not ended on {start_date}.",
            "Cover a running year with a stop_loss.",
        ),
        (
            col("first_accident_year") > col("last_accident_year"),
            "first_accident_year",
            "has its first accident year after its last.",
            "Correct one of them.",
        ),
    ]


def _idle_terms() -> list[tuple[pl.Expr, str, str, str]]:
    """A nil counts as a blank here, since a spreadsheet often has one for the other."""
    return [
        (
            ~used & (col(name) != (TREATIES.columns[name].default or 0)),
            name,
            f"is of the kind {{kind}}, which has no use for {name}.",
            "Leave it blank, or correct the kind.",
        )
        for name, used in USED_BY.items()
    ]


def _disagreements() -> list[tuple[pl.Expr, str, str, str]]:
    own = ", ".join(["share", "commission", *PRICE])
    unnamed = col("reinsurer").is_null() & (pl.len().over("treaty_id") > 1)
    return [
        (unnamed, "reinsurer", "has several rows, and this one names no reinsurer.", "Name it, or remove the row."),
        *(
            (
                col(name).ne_missing(col(name).first().over("treaty_id")),
                name,
                f"has another {name} here than on its first row.",
                f"Its reinsurers' rows may differ only in {own}. A renewal needs a treaty_id of its own.",
            )
            for name in TREATIES.columns
            if name not in (*OWN_TO_A_LINE, "treaty_id")
        ),
    ]


def _unknown_portfolios(lines: pl.DataFrame, known: Collection[str]) -> list[Problem]:
    unknown = each_portfolio(lines).filter(~col("portfolio").is_in(list(known)))
    return [
        Problem(
            f"treaty {treaty!r} covers {name!r}, which is not a portfolio of this book.",
            f"{nearest(name, known)} Put ; between names. One with no business yet needs a [portfolios.NAME] table.",
            file,
            row,
            "portfolios",
        )
        for treaty, name, file, row in unknown["treaty_id", "portfolio", "source_file", "source_row"].rows()
    ]


def _above_whole(terms: pl.DataFrame) -> list[Problem]:
    """Treaties of one order that would cede more than the whole of a claim, or of a band of it.

    What is ceded is piecewise linear in the claim, so it is enough to try each layer's two ends, on each first day.
    """
    side_by_side = ["portfolio", "order", "basis"]
    per_loss = each_portfolio(terms).filter(QUOTA_SHARE | EXCESS)
    ends = pl.concat_list(col("retention") + 1, col("retention") + col("limit").fill_null(1e15))
    days, sizes = per_loss.select(*side_by_side, day="start_date"), per_loss.select(*side_by_side, size=ends)
    tried = days.unique().join(sizes.explode("size").unique(), on=side_by_side).join(per_loss, on=side_by_side)
    size, top = col("size"), col("retention") + col("limit").fill_null(float("inf"))
    in_band = col("share") * (EXCESS & size.is_between("retention", top, closed="right"))
    ceded = (
        tried.filter(col("day").is_between("start_date", "end_date"), size > col("retention"))
        .group_by(*side_by_side, "day", "size")
        .agg(
            col("source_file", "source_row").sort_by("source_row").last(),
            treaties=col("treaty_id").sort().str.join(" and "),
            rate=pl.max_horizontal(
                (col("share") * layer(size, col("retention"), col("limit")) / size).sum(),
                *(in_band.filter(per=per).sum() for per in TREATIES.columns["per"].choices),
            ),
        )
    )
    return row_problems(
        ceded.filter(col("rate") > ABOVE_WHOLE).sort("rate", "portfolio").unique("treaties", keep="last"),
        "{treaties} have the same order, and together cede {rate:.1%} of a claim of {portfolio}, or of a part of "
        "it. That is above 100%.",
        "Correct their shares or layers, or give the one that sees claims net of the other a higher order.",
        "order",
    )
