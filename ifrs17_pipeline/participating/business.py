"""The participating business of a book, and its position at any date."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl
from polars import col

from ifrs17_pipeline.participating.estimates import in_force
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.periods import latest, month_number_of
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.participating import ParticipatingPolicy

POLICY = ("model", "lrc_curve", "oci", "discount_coverage_units", *ParticipatingPolicy.model_fields)
VFA = col("model") == "vfa"
CLASS = col("dividend_class").fill_null(col("group_id"))
POOL_FLOWS = ("investment_return", "book_income", "transfers")


@dataclass(frozen=True)
class Participating:
    """The inputs of the same names, as a close sees them."""

    settings: Settings
    groups: pl.DataFrame
    derecognitions: pl.DataFrame
    shared_projections: pl.LazyFrame
    shared_new_business: pl.DataFrame
    dividend_classes: pl.DataFrame
    underlying_items: pl.DataFrame
    policy_accounts: pl.DataFrame
    projections: pl.LazyFrame
    new_business: pl.DataFrame
    actuals: pl.LazyFrame

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """One row for each group and class that `shared_projections` names."""
        return (
            self.shared_projections.group_by("group_id", dividend_class=CLASS)
            .agg(first_estimate=col("valuation_date").min())
            .sort("group_id", "dividend_class")
            .collect()
        )

    @cached_property
    def members(self) -> pl.DataFrame:
        """The recognised groups that have shared cash flows, unless they expired before the book began."""
        groups = self.groups.filter(col("coverage_end") > self.settings.calendar.transition_date)
        ended = self.derecognitions.select("group_id", last_month=month_number_of(col("date")))
        members = groups.join(self.estimates, on="group_id").join(ended, on="group_id", how="left")
        members = members.with_columns(cohort="group_id", first_month=month_number_of(col("recognition_date")))
        return self.settings.with_policy(members, "model").sort("group_id")

    @property
    def shared_rows(self) -> pl.LazyFrame:
        """The rows of `shared_projections` and `shared_new_business`, each with its class."""
        classes = self.estimates.select("group_id", "dividend_class")
        return pl.concat(
            [self.shared_projections, self.shared_new_business.join(classes, "group_id").lazy()], how="diagonal"
        )

    def position(self, month: int, groups: pl.DataFrame, funds: pl.DataFrame, least_months: int = 1) -> Position:
        """Groups have `known_on` and `joining`. Funds have each class's `fund`, `reserve` and `unrecouped`."""
        flows = in_force(self.shared_projections, self.shared_new_business, groups)
        if groups["last_month"].is_not_null().any():
            ended = groups.filter(col("last_month") <= month)
            flows = flows.join(ended, on="group_id", how="anti", maintain_order="left")
        classes = self._terms_in_force(groups).join(
            funds.select("dividend_class", "fund", "reserve", "unrecouped"), "dividend_class"
        )
        return Position(month, classes.sort("dividend_class"), groups, flows, least_months)

    @cached_property
    def terms(self) -> pl.DataFrame:
        """The rows of `dividend_classes` that have groups, with their portfolio's policy."""
        portfolios = self.members.unique("dividend_class").select("dividend_class", "portfolio")
        terms = self.settings.with_policy(self.dividend_classes.join(portfolios, on="dividend_class"), *POLICY)
        # The general model discounts on the curve, so it needs cash flows that were projected on the curve.
        return terms.with_columns(pass_through=pl.when(VFA).then("pass_through").otherwise(pl.lit("explicit")))

    def _terms_in_force(self, groups: pl.DataFrame) -> pl.DataFrame:
        """Each class's latest terms, on the first day on which any of its groups is known."""
        known = self.terms.join(groups.group_by("dividend_class").agg(col("known_on").min()), on="dividend_class")
        return latest(known.filter(col("valuation_date") <= col("known_on")), "dividend_class")

    def pools(self, day: date) -> pl.DataFrame:
        """Each class's underlying items at a close. One with no row has run off: `problems` sees to that."""
        at_close = col("valuation_date") == day
        totals = (
            self.underlying_items.lazy()
            .group_by("dividend_class")
            .agg(
                *(col(name).sum().alias(f"cumulative_{name}") for name in POOL_FLOWS),
                col("fair_value", "entity_assets", "unrecouped").filter(at_close).sum(),
                reserve=col("stabilisation_reserve").filter(at_close).max(),
            )
        )
        return (
            self.members.lazy()
            .select("dividend_class")
            .unique()
            .join(totals, on="dividend_class", how="left")
            .with_columns(pl.exclude("dividend_class", "reserve").fill_null(0.0))
            .with_columns(fund=pl.when(col("reserve").is_null()).then(col("fair_value") - col("entity_assets")))
            .sort("dividend_class")
            .collect()
        )
