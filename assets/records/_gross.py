"""The gross business, as treaties read it."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl
from polars import col

from ifrs17_pipeline.assets.claims import _reading as _claims
from ifrs17_pipeline.assets.expenses._reading import ESTIMATES, rows_of
from ifrs17_pipeline.assets.records import _reading as _records
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.measurement.givens.earned_premiums import earned_premiums
from ifrs17_pipeline.measurement.givens.scope import Business
from ifrs17_pipeline.reinsurance import subject
from ifrs17_pipeline.reinsurance.subject import Cuts
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, GROSS_CLAIMS
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, POLICIES
from ifrs17_pipeline.schemas.policies.tables import EARNED_BY_DAY, EARNED_BY_TERM
from ifrs17_pipeline.valuation.scaling import UNPAID

READS = (
    *(GROUPS, ACTUALS, DERECOGNITIONS, *ESTIMATES, *CLAIM_INPUTS),
    *(GROSS_CLAIMS, EARNED_BY_DAY, EARNED_BY_TERM, *_records.CLAIM_READS),
)


def known_portfolios(close: Close, lines: pl.DataFrame) -> set[str]:
    """A treaty may cover a line whose business is yet to come, so a name that the close lacks is sought further."""
    known = {*close.settings.portfolios, *close.rows(GROUPS)["portfolio"], *close.table(GROSS_CLAIMS)["portfolio"]}
    if not lines["portfolios"].str.split(";").explode().str.strip_chars().is_in(list(known)).all():
        for spec in (GROUPS, POLICIES, CLAIM_TRANSACTIONS, *CLAIM_INPUTS):
            name = col("portfolio") if "portfolio" in spec.columns else close.settings.portfolio_of(col("segment"))
            known |= set(_records.whatever_the_date(close, spec).select(name.unique()).collect().to_series())
    return known


def given_claims(close: Close) -> pl.DataFrame:
    """The user's own rows of claims that name a group or reinsurance."""
    rows = pl.concat([close.scan(spec) for spec in CLAIM_INPUTS], how="diagonal")
    named = col("group_id").is_not_null() | col("basis").is_not_null()
    return rows.filter(col("source_row").is_not_null(), named).collect()


@dataclass(frozen=True)
class Gross:
    """The business of the portfolios that some treaties cover. The stage must list `READS`."""

    close: Close
    terms: pl.DataFrame

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts.of(self.terms, self.close.date)

    @cached_property
    def groups(self) -> pl.DataFrame:
        return self._covered(self.close.rows(GROUPS).filter(side="issued"))

    @cached_property
    def summary_groups(self) -> pl.DataFrame:
        """The groups that have no policies."""
        return self.groups.join(self.policy_premium, on="group_id", how="anti")

    @cached_property
    def actuals(self) -> pl.DataFrame:
        return rows_of(self.close, ACTUALS, self.groups)

    @cached_property
    def policy_premium(self) -> pl.DataFrame:
        by_day, by_term = (self._covered(self.close.table(table)) for table in (EARNED_BY_DAY, EARNED_BY_TERM))
        return subject.premium_of_policies(by_day, by_term, self.cuts)

    @cached_property
    def premium(self) -> pl.DataFrame:
        if (groups := self.summary_groups).is_empty():
            return self.policy_premium
        close, own = self.close, col("group_id").is_in(groups["group_id"].implode())
        projections, actuals = (
            close.scan(s).filter(own).with_columns(origin=pl.lit("input")) for s in (PROJECTIONS, ACTUALS)
        )
        business = Business(groups, projections, actuals, close.rows(NEW_BUSINESS), close.rows(DERECOGNITIONS))
        earned = earned_premiums(business, close.date, subject.slices(groups, self.cuts), close.settings)
        return pl.concat([self.policy_premium, subject.premium_of_groups(earned)])

    @cached_property
    def recorded(self) -> pl.DataFrame:
        claims, factor = _records.each_claim(self.close), self.close.settings.factor_at(self.close.date, UNPAID)
        if factor != 1:
            claims = claims.with_columns(reported=col("paid") + factor * (col("reported") - col("paid")))
        return subject.claims_of_records(claims, self.terms, self.cuts)

    @cached_property
    def unrecorded(self) -> pl.DataFrame:
        return subject.unrecorded(self._covered(self.close.table(GROSS_CLAIMS)), self.recorded, self.groups)

    @cached_property
    def in_total(self) -> pl.DataFrame:
        """The claims of years that have no policies."""
        return self.unrecorded.join(self.policy_premium, on=subject.YEAR, how="anti")

    @cached_property
    def claims(self) -> pl.DataFrame:
        spread = subject.spread(self.unrecorded, self.policy_premium, self.cuts)
        attached = subject.attached(self.recorded, self.premium, self.cuts)
        return pl.concat([attached, spread, subject.claims_in_cash(self.actuals, self.groups, self.cuts)])

    def triangles(self) -> pl.DataFrame:
        segments = self.unrecorded["segment"].unique()
        return _claims.ClaimRows(self.close, gross_only=True).history(segments)

    def _covered(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(col("portfolio").is_in(self.terms["portfolios"].explode().implode()))
