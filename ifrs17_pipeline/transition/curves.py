"""The curves that business from before transition locks in (IFRS 17 C13, C18, C19, C23 and C24)."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves
from ifrs17_pipeline.problems import Problem, row_problems
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.transition.routes import FULL

LOCK = ["group_id", "purpose"]
LOADED_NAME = pl.format("transition_curves: {} {}", *LOCK)


def chosen_weights(
    weights: pl.DataFrame, stated: pl.DataFrame, loaded: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Lock weights after the choices at transition: a loaded curve, or else a stated date, or else the book's setting.

    The AOCI of incurred claims opens at nil by their locking in the transition date's curve.
    """
    transition = settings.calendar.transition_date
    restarts = col("locked_in_date").is_null() & (settings.transition.locked_in == "transition_date")
    own = loaded.unique(LOCK).select(*LOCK, loaded_curve=LOADED_NAME, loaded_date="locked_in_date")
    day = pl.coalesce("locked_in_date", "curve_date")
    earliest = pl.when((restarts & ~FULL.fill_null(False)) | _nil_for_claims(settings)).then(transition)
    return (
        weights.lazy()
        .join(stated.lazy().select("group_id", "approach", "locked_in_date"), on="group_id", how="left")
        .join(own.lazy(), on=LOCK, how="left")
        .with_columns(
            curve=pl.coalesce("loaded_curve", "curve"),
            curve_date=pl.coalesce("loaded_date", pl.max_horizontal(day, earliest)),
            provisional=col("provisional") & pl.coalesce("loaded_date", "locked_in_date").is_null(),
        )
        .select(weights.columns)
        .collect()
    )


def loaded_curves(loaded: pl.DataFrame) -> Curves:
    """Each loaded curve at every monthly term."""
    curves = loaded.sort("term_months").group_by(name=LOADED_NAME).agg("term_months", "spot_rate").sort("name")
    rates = [np.interp(TERMS_MONTHS, terms, spots) for _, terms, spots in curves.iter_rows()]
    return Curves(curves["name"].to_list(), np.reshape(rates, (-1, len(TERMS_MONTHS))))


def contradictions(
    weights: pl.DataFrame, stated: pl.DataFrame, loaded: pl.DataFrame, settings: Settings
) -> Iterator[Problem]:
    locks = loaded.unique(LOCK, keep="first", maintain_order=True).join(weights.select(*LOCK, "portfolio"), on=LOCK)
    yield from row_problems(
        locks.join(stated.select("group_id", "approach"), on="group_id", how="left").filter(_nil_for_claims(settings)),
        '{group_id} loads a curve for incurred claims, but opening_aoci = "nil" locks in the transition date\'s.',
        "Remove one of them.",
        "purpose",
    )


def unused(weights: pl.DataFrame, stated: pl.DataFrame, loaded: pl.DataFrame, settings: Settings) -> list[str]:
    """Curves and dates that are given for something that locks in no curve, and a nil AOCI with no OCI."""
    nil = [policy.oci for policy in (settings.defaults, *settings.portfolios.values()) if policy.opening_aoci == "nil"]
    curves = loaded.select(LOCK).unique().join(weights, on=LOCK, how="anti").sort(LOCK)
    dates = stated.drop_nulls("locked_in_date").join(weights, on="group_id", how="anti")
    return [
        *(f"{group} has no use for its loaded {purpose} curve" for group, purpose in curves.rows()),
        *(f"{group} has no use for its locked_in_date" for group in dates["group_id"].sort()),
        *(["opening_aoci is set where there is no OCI"] if nil and not any(nil) else []),
    ]


def _nil_for_claims(settings: Settings) -> pl.Expr:
    nil = (settings.policy_column("opening_aoci") == "nil") & settings.policy_column("oci")
    return nil & (col("purpose") == "lic") & ~FULL.fill_null(False)
