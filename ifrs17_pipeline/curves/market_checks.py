"""Signs that market data is wrong. Each function yields what it finds. Negative and zero rates are valid."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.construction import observable_months
from ifrs17_pipeline.curves.quotes import Quotes
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.settings.curves import CurveDefinition
from ifrs17_pipeline.settings.market import Market

FEWEST_RATES_COPIED = 4
LATEST_FIRST_TERM = 5
DAYS_A_MONTH = 365.25 / 12


def probable_percents(quotes: pl.DataFrame, market: Market) -> Iterator[str]:
    limit = pl.when(kind="spread").then(market.max_spread).otherwise(market.max_rate)
    beyond = quotes.filter(pl.col("rate").abs() > limit).sort("index", "term")
    for file, row, index, term, rate in beyond.select("source_file", "source_row", "index", "term", "rate").rows():
        yield f"{file}, row {row}: {index} at {term:g} years reads as {rate:.1%}, so {rate:g} is probably a percent"


def contradicted_settings(quotes: pl.DataFrame, market: Market) -> Iterator[str]:
    """A long file speaks for itself, so a setting that says otherwise would be ignored."""
    for row in (
        quotes.select("source_file", "index", "kind", "compounding").unique(maintain_order=True).rows(named=True)
    ):
        for key, value in market.about(row["source_file"]).items():
            if row.get(key, value) != value:
                yield f"{row['source_file']} has quotes whose {key} is {row[key]}, and market.files says {value}"


def passed_over(market: pl.DataFrame, quotes: pl.DataFrame) -> Iterator[str]:
    later = market.join(quotes.select("index", "quote_date").unique(), on="index").filter(
        pl.col("date") > pl.col("quote_date")
    )
    for index, day, used in later.select("index", "date", "quote_date").unique().sort("index", "date").rows():
        yield f"{index} has only a few terms on {day}, so its quotes of {used} are used"


def short_of_observable_term(
    curves: Mapping[str, CurveDefinition], quotes: Quotes, bonds: pl.DataFrame
) -> Iterator[str]:
    longest = {index: rows["term"][-1] for index, rows in quotes.rows.items()}
    used = [(index, c.last_observable_term) for c in curves.values() for index in [c.base, *c.spreads]]
    for index in sorted({index for index, needed in used if longest.get(index, needed) < needed}):
        yield f"{index} is held flat from {longest[index]:g} years"
    for index in sorted({index for index, _ in used if index in quotes.rows}):
        if (first := quotes.rows[index]["term"][0]) > LATEST_FIRST_TERM:
            yield f"{index} is held flat below {first:g} years"
    for name, term in bonds.group_by("curve").agg(pl.col("term").max()).sort("curve").rows():
        # A band is 5 years wide, and a duration is well short of its maturity.
        if name in curves and curves[name].bond_term != "duration" and term < curves[name].last_observable_term - 5:
            yield f"the bond spread of {name} is held flat from {term:.1f} years"


def yields_older_than_base(curves: Mapping[str, CurveDefinition], quotes: Quotes) -> Iterator[str]:
    """An old spread still follows the base. An old yield does not, so its spread takes up the base's move since."""
    pairs = {(index, curve.base) for curve in curves.values() for index, weight in curve.spreads.items() if weight}
    for index, base in sorted(pairs):
        then, now = (quotes.rows[name]["quote_date"][0] for name in (index, base))
        if quotes.rows[index]["kind"][0] != "spread" and (now - then).days > quotes.market.base_max_age_days:
            yield f"{index} has yields of {then}, so its spread is distorted by any move in {base} from then to {now}"


def jumps(now: Quotes, before: Quotes, indexes: Collection[str]) -> Iterator[str]:
    for index, new, old in _pairs(now, before, indexes):
        if new["kind"][0] != old["kind"][0]:
            yield f"{index} was quoted as {old['kind'][0]} on {old['quote_date'][0]} and is now {new['kind'][0]}"
            continue
        months = max((new["quote_date"][0] - old["quote_date"][0]).days / DAYS_A_MONTH, 1)
        move = new["rate"].to_numpy() - np.interp(new["term"], old["term"], old["rate"])
        if abs(move[worst := int(np.abs(move).argmax())]) > now.market.max_monthly_move * months**0.5:
            term, since = new["term"][worst], old["quote_date"][0]
            yield f"{index} at {term:g} years moved {move[worst] * 1e4:+.0f} bp since {since}"


def missing_terms(now: Quotes, before: Quotes, indexes: Collection[str]) -> Iterator[str]:
    for index, new, old in _pairs(now, before, indexes):
        if lost := [f"{term:g}" for term in sorted(set(old["term"]) - set(new["term"]))]:
            yield f"{index} lacks terms that it had on {old['quote_date'][0]}: {some(lost)}"


def copied(now: Quotes, before: Quotes, indexes: Collection[str]) -> Iterator[str]:
    """A market curve does not stand still at every term. A flat one, or a spread, may be an assumption that does."""
    for index, new, old in _pairs(now, before, indexes):
        moves = new["rate"].n_unique() >= FEWEST_RATES_COPIED and new["kind"][0] != "spread"
        if moves and new["quote_date"][0] != old["quote_date"][0] and new["rate"].equals(old["rate"]):
            yield f"{index} is the same at every term as on {old['quote_date'][0]}"


def negative_forwards(curves: Mapping[str, pl.DataFrame], defined: Mapping[str, CurveDefinition]) -> Iterator[str]:
    """Where the spot rate is negative too, that is the market and not a fault."""
    for name, curve in curves.items():
        spot, forward = (curve[c].to_numpy()[: observable_months(defined[name])] for c in ("spot_rate", "forward_rate"))
        if len(found := np.flatnonzero((forward < -1e-9) & (spot > 0))):
            yield f"{name} has a forward rate of {forward[found[0]]:.2%} in month {found[0] + 1}"


def _pairs(now: Quotes, before: Quotes, indexes: Collection[str]) -> list[tuple[str, pl.DataFrame, pl.DataFrame]]:
    return [(i, now.rows[i], before.rows[i]) for i in sorted(indexes) if i in now.rows and i in before.rows]
