"""Loss, expense and combined ratios, for the year to date."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Figures
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.schemas.ledger.management import BASES, RATIO_COSTS


def ratios(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    rows = figures.own("ratios").drop_nulls("value")
    value = {
        tuple(key): share for *key, share in rows["valuation_date", "basis", "discounted", "ratio", "value"].rows()
    }
    years = [year for year in figures.like_for_like if year.close in rows["valuation_date"]]
    if not years or years[0].close != figures.day:
        return
    columns = [(year, basis) for year in years for basis in BASES]
    header = [f"{say(basis)} {year.close.year}" for year, basis in columns]
    table = Exhibit(say("ratios"), header, "", say.period(years[0].opening, figures.day), say("ratios_note"), "ratio")
    for discounted, name in ((True, "discounted"), (False, "undiscounted")):
        table.heading(say(name))
        shares = {ratio: [value.get((y.close, b, discounted, ratio)) for y, b in columns] for ratio in RATIO_COSTS}
        *parts, (_, combined) = shares.items()
        lines = [row for ratio, each in parts for row in table.line(say(f"brief_{ratio}"), each, always=True)]
        table.given(say("brief_combined"), combined, lines, name)
    yield table


def by_portfolio(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """Gross only: a treaty may be a portfolio of its own, and may cover several."""
    rows = figures["ratios"].filter(valuation_date=figures.day, basis="gross", discounted=True).drop_nulls("value")
    if rows["portfolio"].drop_nulls().n_unique() < 2:
        return
    header, period = [say(f"{name}_ratio") for name in RATIO_COSTS], say.period(figures.years[0].opening, figures.day)
    table = Exhibit(say("ratios_by_portfolio"), header, "", period, say("ratios_by_portfolio_note"), "ratio", True)
    parts = [pl.col("value").filter(ratio=name).first().alias(name) for name in ("loss", "expense")]
    for name, *shares in rows.group_by("portfolio").agg(parts).sort("portfolio", nulls_last=True).rows():
        if name is None:
            table.opening(say("whole_entity"), shares)
        else:
            table.line(name, shares, always=True)
    yield table


def definitions(say: Wording) -> Exhibit:
    table = Exhibit(say("ratio_definitions"), [say("definition")], kind="text")
    for name in (*(f"{ratio}_ratio" for ratio in RATIO_COSTS), "net", "undiscounted"):
        table.words(say(name), say(f"{name}_is"))
    return table
