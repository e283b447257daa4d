"""The terms, the claims and the premium behind each treaty's figures, for `explain`."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.reinsurance.terms import (
    ATTACHING,
    EXCESS,
    QUOTA_SHARE,
    RETROACTIVE,
    each_portfolio,
    terms_of,
)
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, GROSS_CLAIMS
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, POLICIES
from ifrs17_pipeline.schemas.policies.tables import EARNED_BY_DAY
from ifrs17_pipeline.schemas.reinsurance.inputs import REINSURERS, TREATIES
from ifrs17_pipeline.schemas.reinsurance.tables import (
    CESSIONS,
    TREATY_ACTUALS,
    TREATY_CLAIMS,
    TREATY_COMMISSIONS,
    TREATY_COVERS,
    TREATY_GROUPS,
    TREATY_LINES,
    TREATY_LOSSES,
    TREATY_PROJECTIONS,
)

YEAR = col("accident_year")
WITHIN_YEARS = (
    pl.when(RETROACTIVE)
    .then(YEAR.is_between(col("first_accident_year").fill_null(0), "last_accident_year"))
    .otherwise((col("start_date").dt.year() <= YEAR) & (ATTACHING | (col("end_date").dt.year() >= YEAR)))
)


def _lines(trail: Trail, treaties: pl.DataFrame) -> pl.DataFrame:
    return trail.scan(TREATIES).filter(col("treaty_id").is_in(treaties["group_id"].implode())).collect()


def _terms(trail: Trail) -> pl.DataFrame:
    known = trail.table(CESSIONS)["portfolio"].to_list()
    return terms_of(trail.scan(TREATIES).collect(), [*known, *trail.settings.portfolios], trail.settings)


def _own(terms: pl.DataFrame, used: Used) -> pl.DataFrame:
    return terms.filter(col("treaty_id").is_in(used.rows["group_id"].implode()))


def _inuring(terms: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """The `group_id` and `kind` of the treaties of lower order that may have seen the same claims first."""
    later = each_portfolio(own).select(
        "portfolio", above="order", starts="start_date", ends="end_date", reaches=ATTACHING | RETROACTIVE
    )
    at_once = (col("start_date") <= col("ends")) & (col("starts") <= col("end_date"))
    return (
        each_portfolio(terms)
        .join(later, on="portfolio")
        .filter(col("order") < col("above"), at_once | col("reaches") | ATTACHING | RETROACTIVE)
        .select("kind", group_id="treaty_id")
    )


def _behind_terms(trail: Trail, used: Used) -> Iterator[Used]:
    lines = _lines(trail, used.rows)
    yield Used(TREATIES, lines)
    yield Used(REINSURERS, trail.scan(REINSURERS).collect().join(lines, on="reinsurer", how="semi"))


def _behind_recoveries(trail: Trail, used: Used) -> Iterator[Used]:
    """Every loss of the treaty, since each one uses up its deductible and its limit."""
    yield Used(TREATIES, _lines(trail, used.rows))
    yield Used(TREATY_LOSSES, trail.table(TREATY_LOSSES).join(used.rows, on="group_id", how="semi"))


def _behind_losses(trail: Trail, used: Used) -> Iterator[Used]:
    """A layer cites only the claims that pierced it. Any other treaty rests on the gross estimate of its years."""
    terms, transactions = _terms(trail), trail.scan(CLAIM_TRANSACTIONS)
    own = _own(terms, used)
    yield Used(TREATIES, _lines(trail, used.rows))
    pierced = col("claim_id").is_in(used.rows["claim_id"].drop_nulls().implode())
    in_event = col("event").is_in(used.rows["event"].drop_nulls().implode()).any().over("claim_id")
    claims = transactions.filter(pierced | in_event).collect()
    yield Used(CLAIM_TRANSACTIONS, claims)
    if len(own.filter(EXCESS, ATTACHING)):
        yield Used(
            POLICIES, trail.scan(POLICIES).filter(col("policy_id").is_in(claims["policy_id"].implode())).collect()
        )

    whole = each_portfolio(own.filter(~EXCESS))
    years = trail.table(GROSS_CLAIMS).join(whole.drop("source_file", "source_row"), on="portfolio").filter(WITHIN_YEARS)
    yield Used(GROSS_CLAIMS, years.select(list(GROSS_CLAIMS.columns)))
    yield from _premium(trail, whole.filter(~RETROACTIVE), flows=("claims",))
    for spec in CLAIM_INPUTS:
        history = trail.scan(spec).join(years.filter(RETROACTIVE).lazy(), on=["segment", "accident_year"], how="semi")
        yield Used(spec, history.collect())

    # A quota share takes the same share of every claim, so only its terms bear on the treaties above it.
    lower = _inuring(terms, own)
    yield Used(TREATIES, _lines(trail, lower))
    yield Used(TREATY_LOSSES, trail.table(TREATY_LOSSES).join(lower.filter(~QUOTA_SHARE), on="group_id", how="semi"))


def _behind_premium(trail: Trail, used: Used) -> Iterator[Used]:
    terms = _terms(trail)
    own = _own(terms, used)
    lower = _inuring(terms, own.filter(QUOTA_SHARE)).filter(QUOTA_SHARE)
    lines = _lines(trail, used.rows)
    yield Used(TREATIES, pl.concat([lines, _lines(trail, lower)]))
    fixed = lines.group_by("treaty_id").agg(fixed=(col("premium") > 0).fill_null(False).all()).filter("fixed")
    by_volume = own if used.shape is TREATY_COVERS else own.join(fixed, on="treaty_id", how="anti")
    yield from _premium(trail, each_portfolio(by_volume), flows=("premium", "investment_component"))


def _premium(trail: Trail, covered: pl.DataFrame, flows: tuple[str, ...]) -> Iterator[Used]:
    """The premium of some treaties' portfolios, and some `flows` of their cash."""
    by_day = trail.table(EARNED_BY_DAY).join(covered, on="portfolio", how="semi")
    yield Used(EARNED_BY_DAY, by_day)
    groups = trail.scan(GROUPS).filter(side="issued").collect().join(covered, on="portfolio", how="semi")
    summaries = groups.join(by_day, on="group_id", how="anti")
    yield Used(GROUPS, summaries)
    if "premium" in flows:
        for spec in (PROJECTIONS, NEW_BUSINESS, DERECOGNITIONS):
            yield Used(spec, trail.scan(spec).join(summaries.lazy(), on="group_id", how="semi").collect())
    cash = trail.scan(ACTUALS).filter(col("source_row").is_not_null(), col("flow").is_in(flows))
    yield Used(ACTUALS, cash.join(groups.lazy(), on="group_id", how="semi").collect())


def _behind_cash(trail: Trail, used: Used) -> Iterator[Used]:
    due, cancelled = used.rows.filter("due"), used.rows.filter(~col("due"))
    yield from _behind_premium(trail, Used(used.shape, due.filter(col("flow") != "claims")))
    recoveries = Used(used.shape, due.filter(flow="claims"))
    yield from _behind_premium(trail, recoveries)
    yield from _behind_recoveries(trail, recoveries)
    given = trail.scan(ACTUALS).drop_nulls("source_row").collect()
    yield Used(ACTUALS, given.join(cancelled, on=["date", "group_id", "flow"], how="semi"))


def _behind_estimates(trail: Trail, used: Used) -> Iterator[Used]:
    general = trail.table(TREATY_GROUPS).filter(trail.settings.policy_column("model") == "gma")
    yield Used(TREATIES, _lines(trail, used.rows))
    yield from _behind_premium(trail, Used(used.shape, used.rows.join(general, on="group_id", how="semi")))


def _behind_placement(trail: Trail, used: Used) -> Iterator[Used]:
    yield from _behind_terms(trail, used)
    if set(used.figures) != {"non_performance_rate"}:
        yield from _behind_premium(trail, used)


GROUPS_TRACED = Traced(TREATY_GROUPS, _behind_terms)
COMMISSIONS_TRACED = Traced(TREATY_COMMISSIONS, _behind_terms)
LINES_TRACED = Traced(TREATY_LINES, _behind_placement)
COVERS_TRACED = Traced(TREATY_COVERS, _behind_premium)
CLAIMS_TRACED = Traced(TREATY_CLAIMS, _behind_recoveries)
LOSSES_TRACED = Traced(TREATY_LOSSES, _behind_losses)
CASH_TRACED = Traced(TREATY_ACTUALS, _behind_cash)
ESTIMATES_TRACED = Traced(TREATY_PROJECTIONS, _behind_estimates)
