"""Concentrations, sensitivities, credit risk and amounts payable on demand."""

from collections.abc import Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, queried, rows_at
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings import Settings

MOST_CONCENTRATIONS = 10
EFFECTS = ("profit", "equity", "csm")

IN_BOOK_CURRENCY = "JOIN (FROM financial_position WHERE side = 'issued') USING (valuation_date, portfolio)"
OVERDUE = " UNION ALL ".join(
    f"SELECT valuation_date, portfolio, group_id, closing_overdue_premium AS overdue FROM {model}_workings "
    "WHERE side = 'issued'"
    for model in ("paa", "gma", "vfa")
)
# A group from policies knows what is receivable. Any other knows only what is late.
PREMIUMS_OWED = f"""
    SELECT valuation_date, receivable IS NOT NULL AS from_policies,
           sum(greatest(coalesce(receivable, overdue), 0) * exchange_rate) AS amount
    FROM ({OVERDUE}) FULL JOIN premium_positions USING (valuation_date, portfolio, group_id) {IN_BOOK_CURRENCY}
    GROUP BY ALL"""
# A reinsurer owes its share of a treaty's claims and of its coverage. One treaty's liability offsets no other's asset.
OWED_BY_REINSURERS = """
    SELECT valuation_date, rating, sum(greatest(-(
               (lic_pv + lic_ra) * coalesce(claims_share, 1) + (lrc + acquisition_asset) * coalesce(premium_share, 1)
           ), 0)) AS amount
    FROM (FROM balances WHERE side = 'held') LEFT JOIN treaty_lines USING (valuation_date, group_id) GROUP BY ALL"""


def concentrations(
    database: DuckDBPyConnection, figures: Figures, settings: Settings, say: Wording
) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 127: carrying amounts by portfolio and currency, and premium by each dimension of policies."""
    carried = figures["financial_position"].filter(valuation_date=figures.day)
    carried = carried.with_columns(currency=settings.currency_column())
    by_side = [pl.col("carrying_amount").filter(side=side) for side in SIDES]
    for key in ("portfolio", "currency"):
        if carried[key].n_unique() > 1 or (key == "portfolio" and len(carried)):
            header, note = [*map(say, SIDES), say("net")], say("concentration_note")
            table = Exhibit(say(f"concentration_{key}"), header, "127", note=note, adds_across=True)
            yield _largest(table, Sums(carried, [key], by_side), say)
    sql = f"""SELECT dimension, coalesce(value, '') AS value, sum((written - earned) * exchange_rate) AS unearned
              FROM premium_by_dimension {IN_BOOK_CURRENCY} WHERE valuation_date = ? GROUP BY ALL ORDER BY ALL"""
    for (name,), rows in queried(database, sql, figures.day).partition_by("dimension", as_dict=True).items():
        table = Exhibit(say("concentration_by", name=name), [say("unearned_premium")], "127")
        yield _largest(table, Sums(rows, ["value"], [pl.col("unearned")]), say)


def _largest(table: Exhibit, sums: Sums, say: Wording) -> Exhibit:
    ranked = sorted(sums.by_key.items(), key=lambda item: -abs(item[1]).sum())
    shown = len(ranked) if len(ranked) <= MOST_CONCENTRATIONS + 1 else MOST_CONCENTRATIONS
    rows = [row for (name,), amounts in ranked[:shown] for row in table.line(name or say("not_given"), amounts)]
    if rest := [amounts for _, amounts in ranked[shown:]]:
        rows += table.line(say("others_n", n=say.number(len(rest))), sum(rest[1:], rest[0]))
    table.total(say("total"), rows)
    return table


def insurance_risk(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    return _sensitivities(figures, say, "insurance_risk", "128(a)(i)", ("claims", "expenses"))


def market_risk(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    return _sensitivities(figures, say, "market_risk", "128(a)(ii)", ("interest_rates",))


def _sensitivities(
    figures: Figures, say: Wording, name: str, paragraph: str, risks: tuple[str, ...]
) -> Iterator[Exhibit]:
    """The close calculated again under each shock, before and after reinsurance held."""
    issued = pl.col("side") == "issued"
    columns = [each for effect in map(pl.col, EFFECTS) for each in (effect.filter(issued), effect)]
    header = [say(f"effect_{effect}_{basis}") for effect in EFFECTS for basis in ("gross", "net")]
    effects = Sums(figures["shocks"], ["risk", "shock"], columns)
    table = Exhibit(say(name), header, paragraph, note=f"{say(f'{name}_note')} {say('shock_note')}")
    for risk, shock in sorted((key for key in effects.by_key if key[0] in risks), key=lambda k: (k[0], -k[1])):
        way, size = "up" if shock > 0 else "down", abs(shock)
        label = say(f"{risk}_{way}", n=f"{10_000 * size:g}", share=say.percent(size, 1))
        table.line(label, effects(risk, shock), always=True)
    if table.rows:
        yield table


def credit_risk(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 131."""
    if figures["balances"].is_empty():
        return
    amount = [pl.col("amount")]
    owed = Sums(rows_at(database, PREMIUMS_OWED, figures.day), ["from_policies"], amount)
    rated = Sums(rows_at(database, OWED_BY_REINSURERS, figures.day).fill_null(""), ["rating"], amount)
    table = Exhibit(say("credit_risk"), [say.day(figures.day, short=True)], "131", note=say("credit_note"))
    rows = table.line(say("premiums_receivable"), owed(True)) + table.line(say("premiums_overdue"), owed(False))
    sides = table.total(say("issued"), rows, "subtotal")
    rows = [
        row for name in rated.under() if name for row in table.line(say("rated", rating=name), rated(name), "rated")
    ]
    rows += table.line(say("not_rated"), rated(""))
    sides += table.total(say("held"), rows, "subtotal")
    table.total(say("largest_exposure"), sides)
    yield table


def on_demand(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 132(c)."""
    stated = rows_at(database, "FROM on_demand", figures.day).sort("portfolio")
    header = [say("payable_on_demand")]
    table = Exhibit(say("on_demand"), header, "132(c)", note=say("on_demand_note"), gains=False)
    table.compare_with(say.caption("carrying_amount"), say("excess"))
    rows = [
        row
        for name, payable, carried in stated["portfolio", "payable", "carrying_amount"].rows()
        for row in table.line(name, [payable, carried, payable - carried], always=True)
    ]
    if rows:
        table.total(say("total"), rows)
        yield table
