"""Selects each segment's payment patterns (CIA 222159, section 3.1)."""

from collections.abc import Callable

import polars as pl

from ifrs17_pipeline.claims.patterns import origins, tails, triangles
from ifrs17_pipeline.claims.patterns.triangles import TRIANGLE
from ifrs17_pipeline.claims.rows import HELD, YEAR
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.schemas.claims.tables import PAYMENT_PATTERNS
from ifrs17_pipeline.settings import Settings

NO_PATTERNS = PAYMENT_PATTERNS.empty()
ALL_YEARS = pl.col("accident_year").is_null()
FALLBACKS = {
    "portfolio": "takes that of its portfolio's other triangles",
    "fallback": "is paid within 12 months",
}


def given_patterns(patterns: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """The patterns in force, from both inputs."""
    to_ultimate = pl.col("factor").cum_prod(reverse=True).over(*YEAR, "valuation_date")
    from_factors = factors.sort("age_months").with_columns(cumulative_paid=1 / to_ultimate)
    both = latest(pl.concat([patterns, from_factors], how="diagonal").filter(pl.col("age_months") > 0), *YEAR)
    refuse_rows(
        both.filter(pl.col("factor").is_not_null(), pl.col("factor").is_null().any().over(YEAR)),
        "{segment} has both development factors and a pattern.",
        "Keep one, or date the one that replaces the other.",
        "segment",
    )
    share = pl.col("cumulative_paid")
    return both.select(*YEAR, "age_months", share.clip(upper_bound=2), indicated=share, source=pl.lit("given"))


def select_patterns(
    segments: pl.DataFrame,
    given: pl.DataFrame,
    history: Callable[[pl.Series], pl.DataFrame],
    by_origin: pl.DataFrame,
    settings: Settings,
) -> tuple[pl.DataFrame, list[str]]:
    """A pattern for each `portfolio`, `segment` and `side`, and the holes in their triangles.

    `history` fetches the triangles of the segments that need them, and `by_origin` has those of `origin_claims`.
    """
    lacking = segments.join(given.filter(ALL_YEARS), on=TRIANGLE, how="anti")
    issued = pl.col("segment").is_in(segments.filter(~HELD)["segment"].implode())
    has_given = pl.col("segment").is_in(given.filter(ALL_YEARS, ~HELD)["segment"].implode())
    lacking = settings.with_policy(lacking, "held_pattern").with_columns(underlying=HELD & (issued | has_given))
    own = lacking.filter(~pl.col("underlying") | (issued & (pl.col("held_pattern") == "own_triangle")))
    chosen, holes = _stacked(given), list[str]()
    if len(own):
        cells = history(own["segment"]).drop("portfolio").join(own.select("portfolio", *TRIANGLE), on=TRIANGLE)
        observed, holes = triangles.observations(cells, settings)
        found = _from_triangles(own, observed, settings)
        if len(by_origin):
            finer = origins.at_own_grain(by_origin, cells, lambda each: _estimated(each, settings), settings)
            found = _stacked(found.join(finer, on=TRIANGLE, how="anti"), finer.join(given, on=YEAR, how="anti"))
        chosen = _stacked(given, found)
    following = lacking.filter("underlying").join(chosen.filter(ALL_YEARS), on=TRIANGLE, how="anti")
    copied = (
        chosen.filter(~HELD)
        .join(following, on="segment", how="semi")
        .with_columns(side=pl.lit("held"), source=pl.lit("underlying"), note=None)
        .join(chosen, on=YEAR, how="anti")
    )
    unusable = own.join(following, on=TRIANGLE, how="semi")["segment"]
    note = "has no usable triangle, and takes the underlying pattern"
    copied = copied.with_columns(note=pl.when(pl.col("segment").is_in(unusable.implode())).then(pl.lit(note)))
    share = pl.col("indicated")
    selected = (
        _stacked(chosen, copied)
        .drop("portfolio")
        .join(segments, on=TRIANGLE)
        .sort("age_months")
        .with_columns(development_factor=pl.when(share > 0).then(share.shift(-1, fill_value=1).over(YEAR) / share))
    )
    return selected, holes


def notes(patterns: pl.DataFrame, developing: bool) -> list[str]:
    """The triangles that are too short, or else those that gave no pattern."""
    from_triangle = pl.col("source").is_in(["paid_to_ultimate", "development_factors"])
    noted = patterns.drop_nulls("note").filter(from_triangle == developing).select(*TRIANGLE, "note").unique()
    return sorted(f"{name}{' (held)' if side == 'held' else ''} {note}" for name, side, note in noted.rows())


def unmatched(given: pl.DataFrame, patterns: pl.DataFrame) -> list[str]:
    """Given patterns that no claims use while other segments go without: probably a misspelt name."""
    if patterns["source"].is_in(["given", "underlying"]).all():
        return []
    names = given.join(patterns, on="segment", how="anti")["segment"].unique().sort()
    return [f"{name} has a pattern and no claims" for name in names]


def _from_triangles(segments: pl.DataFrame, observed: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each segment's own pattern; failing that, its portfolio's; failing that, everything within 12 months."""
    own = _estimated(observed, settings)
    rest = segments.filter(~pl.col("underlying")).join(own, on=TRIANGLE, how="anti").select("portfolio", *TRIANGLE)
    if rest.is_empty():
        return _stacked(own)
    pool = observed.join(own, on=TRIANGLE, how="semi").join(rest, on=["portfolio", "side"], how="semi")
    pool = pool.with_columns(segment="portfolio").filter(pl.col("method") == pl.col("method").max().over(TRIANGLE))
    pooled = _estimated(pool, settings).drop("segment").join(rest, on=["portfolio", "side"])
    last_resort = rest.join(pooled, on=TRIANGLE, how="anti").with_columns(
        age_months=12.0, cumulative_paid=1.0, indicated=1.0
    )
    stand_ins = [
        frame.with_columns(source=pl.lit(name), note=pl.lit(f"has no usable triangle, and {FALLBACKS[name]}"))
        for name, frame in {"portfolio": pooled, "fallback": last_resort}.items()
    ]
    return _stacked(own, *stand_ins)


def _estimated(observed: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Noise can take the indicated shares below an earlier age's or above 100%. The selected ones do neither."""
    return tails.with_tails(triangles.indicated(observed), settings).with_columns(
        cumulative_paid=pl.col("indicated").clip(0, 1).cum_max().over(TRIANGLE), source="method"
    )


def _stacked(*parts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([NO_PATTERNS, *parts], how="diagonal_relaxed").select(NO_PATTERNS.columns)
