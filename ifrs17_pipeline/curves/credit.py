"""Expected and unexpected credit loss, from default tables (CIA 221075, appendix 1; CIA 222159, section 14.3.2)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.problems import InputError, Problem, refuse, row_problems, some
from ifrs17_pipeline.settings.market import CreditRisk

DEFAULT, WITHDRAWN = "D", "NR"
KEY_TERMS = np.array([1.0, 2, 3, 5, 7, 10, 20, 30])
YEARS_COMPOUNDED = 100

Survival = Callable[[Floats], Floats]
"""The probability of no default by each term."""


@dataclass(frozen=True)
class Credit:
    """The default table and capital factors in force, with the choices that turn them into yield."""

    defaults: pl.DataFrame
    capital: pl.DataFrame
    choices: CreditRisk

    def losses(self, rating: str, terms: Floats, loss: Callable[[Survival], Floats] | None = None) -> dict[str, Floats]:
        """Expected and unexpected loss at each term. `loss` replaces the yearly default rate × loss given default."""

        def yearly(survival: Survival) -> Floats:
            return (1 - survival(terms) ** (1 / terms)) * self.choices.loss_given_default

        measure = loss or yearly
        expected = measure(self.survival(rating))
        measures: dict[str, Callable[[], list[Floats]]] = {
            "margin": lambda: [self.choices.margin * expected],
            "stressed": lambda: [measure(self.survival(rating, "stressed_default")) - expected],
            "cost_of_capital": lambda: self._capital_costs(rating, terms),
        }
        unexpected = [each for name in dict.fromkeys(self.choices.unexpected_loss) for each in measures[name]()]
        return {"expected_loss": expected, "unexpected_loss": np.mean(unexpected or [0 * expected], axis=0)}

    def survival(self, rating: str, column: str = "cumulative_default") -> Survival:
        """The force of default is constant between the table's terms; beyond them it is the average so far."""
        rows = self.defaults.filter(rating=rating).sort("term")
        if rows.is_empty() or rows[column].has_nulls():
            fix = "Give it in inputs/default_rates, as 0 if the issuer has no credit risk."
            raise InputError(Problem(f"The rating {rating!r} lacks a {column}.", fix))
        known, force = np.r_[0, rows["term"]], np.r_[0, -np.log1p(-rows[column].to_numpy())]
        return lambda terms: np.exp(-np.interp(terms, known, force) * np.maximum(terms / known[-1], 1))

    def key_adjustments(self) -> pl.DataFrame:
        """The `credit_adjustments` of each rating that has all that the chosen measures need."""
        ratings = set(self.defaults["rating"])
        if "stressed" in self.choices.unexpected_loss:
            ratings -= set(self.defaults.filter(pl.col("stressed_default").is_null())["rating"])
        if "cost_of_capital" in self.choices.unexpected_loss:
            ratings = ratings.intersection(*(rows["rating"] for rows in self.capital.partition_by("basis")))
        parts = [
            pl.DataFrame({"rating": rating, "term": KEY_TERMS, **self.losses(rating, KEY_TERMS)}).with_columns(
                cumulative_default=1 - self.survival(rating)(KEY_TERMS),
                credit_adjustment=pl.col("expected_loss") + pl.col("unexpected_loss"),
            )
            for rating in sorted(ratings)
        ]
        return pl.concat(parts) if parts else pl.DataFrame()

    def _capital_costs(self, rating: str, terms: Floats) -> list[Floats]:
        bases = [rows.filter(rating=rating).sort("term") for rows in self.capital.sort("basis").partition_by("basis")]
        if not bases or any(rows.is_empty() for rows in bases):
            fix = "Give them in inputs/credit_capital for every basis, or change credit_risk.unexpected_loss."
            raise InputError(Problem(f"The rating {rating!r} lacks capital factors.", fix))
        return [self.choices.cost_of_capital * np.interp(terms, rows["term"], rows["factor"]) for rows in bases]


def in_force(rows: pl.DataFrame) -> pl.DataFrame:
    """The latest of an input's dated tables, or else the undated one."""
    return rows.filter(pl.col("date").eq_missing(pl.col("date").max()))


def default_table(given: pl.DataFrame, transitions: pl.DataFrame) -> pl.DataFrame:
    """Each rating's cumulative default probabilities: as given, or else compounded from the transitions."""
    refuse(_default_problems(given))
    if transitions.is_empty():
        return given
    refuse(_transition_problems(transitions))
    return pl.concat([given, _compounded(transitions).join(given, on="rating", how="anti")], how="diagonal")


def _compounded(transitions: pl.DataFrame) -> pl.DataFrame:
    """Withdrawn ratings are spread over the others in proportion."""
    rated = transitions.filter(pl.col("to_rating") != WITHDRAWN)
    ratings = sorted(set(rated["rating"]) - {DEFAULT})
    start, end = (rated[c].cast(pl.Enum([*ratings, DEFAULT])).to_physical().to_numpy() for c in ("rating", "to_rating"))
    matrix = np.zeros((len(ratings) + 1,) * 2)
    matrix[start, end] = rated["probability"]
    matrix[-1] = defaulted = np.eye(len(matrix))[-1]
    matrix /= matrix.sum(axis=1, keepdims=True)
    by_year = np.array([(defaulted := matrix @ defaulted)[:-1] for _ in range(YEARS_COMPOUNDED)])
    return pl.DataFrame(
        {
            "rating": ratings * YEARS_COMPOUNDED,
            "term": np.repeat(np.arange(1.0, YEARS_COMPOUNDED + 1), len(ratings)),
            "cumulative_default": np.minimum(by_year.ravel(), 1 - 1e-12),
        }
    )


def _default_problems(given: pl.DataFrame) -> Iterator[Problem]:
    expected, stressed = pl.col("cumulative_default"), pl.col("stressed_default")
    rules = [
        ("cumulative_default", expected.diff().over("rating") < 0, "it is lower than at the term before."),
        ("stressed_default", stressed < expected, "it is lower than cumulative_default."),
    ]
    for column, broken, message in rules:
        fix = "Give the whole probability of default up to each term."
        yield from row_problems(given.sort("term").filter(broken), message, fix, column)


def _transition_problems(transitions: pl.DataFrame) -> Iterator[Problem]:
    file = transitions["source_file"][0]
    totals = transitions.group_by("rating").agg(pl.col("probability").sum()).sort("rating")
    for rating, total in totals.filter((pl.col("probability") - 1).abs() > 0.005).rows():
        yield Problem(f"the moves from {rating!r} sum to {total:.4g}.", "Make them sum to 1, with those to NR.", file)
    reached = set(transitions["to_rating"])
    if unknown := sorted(reached - {*totals["rating"], DEFAULT, WITHDRAWN}):
        yield Problem(f"there are no moves from {some(unknown)}.", "Add them. Default is D and withdrawn is NR.", file)
    if DEFAULT not in reached:
        yield Problem("nothing moves to default.", "Add rows whose to_rating is D.", file)
