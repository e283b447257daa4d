"""Synthetic participating endowments in one dividend class, and unit-linked savings with a maturity guarantee."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, TRANSITION, DemoBook, Part, seeded
from ifrs17_pipeline.periods import month_end, month_number

FIRST, MONTHS = month_number(TRANSITION), 60
TERMS = {"valuation_date": TRANSITION, "identified_pool": True, "enforceable": True}
PAR = TERMS | {"dividend_class": "endowments", "sharing": "dividends", "assumed_return": 0.045, "equity_share": 0.1}
PAR |= {"fee_rate": 0.0075, "smoothing_years": 3, "recoupment": True}
LINKED = TERMS | {"dividend_class": "balanced_fund", "sharing": "unit_linked", "assumed_return": 0.06}
LINKED |= {"equity_share": 0.6, "fee_rate": 0.022, "guarantee_hedged": 0.8}

# Each group's portfolio, its first month after transition, and its single premium.
GROUPS = {
    "par-2022": ("participating", 1, 40e6),
    "par-2023": ("participating", 13, 30e6),
    "unit-linked-2022": ("unit_linked", 1, 25e6),
}
DEATHS_A_MONTH = 0.001
SURRENDERS_A_MONTH = 0.003


@Part
def participating(book: DemoBook) -> None:
    par, linked = pl.concat([_endowment("par-2022"), _endowment("par-2023")]), _savings("unit-linked-2022")
    par_pool, par_cash = _experience(par, 0.0075, volatility=0.004, unit_linked=False)
    linked_pool, linked_cash = _experience(linked, 0.022, volatility=0.02, unit_linked=True)
    unshared = pl.concat(_unshared(name) for name in GROUPS)
    spent = unshared.filter(pl.col("flow") != "risk_adjustment", pl.col("period_end") <= CLOSES[-1])
    groups = [
        {"group_id": name, "portfolio": portfolio, "recognition_date": _first_day(first)}
        | {"coverage_end": month_end(FIRST + first + MONTHS - 1)}
        for name, (portfolio, first, _) in GROUPS.items()
    ]
    inputs = {
        "groups": pl.DataFrame(groups),
        "dividend_classes": pl.DataFrame([PAR, LINKED]),
        "shared_projections": pl.concat([par, linked]),
        "underlying_items": pl.concat([par_pool, linked_pool]),
        "projections": unshared,
        "actuals": pl.concat([par_cash, linked_cash, _paid(spent, pl.col("flow"), pl.col("amount"))]),
    }
    for name, rows in inputs.items():
        book.add_input(name, "participating", rows.with_columns(pl.col(pl.Float64).round(4)))
    book.add_settings(
        """
        [portfolios.participating]
        model = "vfa"
        lrc_curve = "illiquid"
        oci = true

        [portfolios.unit_linked]
        model = "vfa"
        pass_through = "explicit"

        [scenarios]
        count = 400
        bond_term = 3
        """
    )


def _first_day(month: int) -> date:
    return month_end(FIRST + month).replace(day=1)


def _rows(group: str, flow: str, amounts: np.ndarray, timing: str = "end") -> pl.DataFrame:
    """One row a month, from the group's first."""
    months = range(GROUPS[group][1], GROUPS[group][1] + len(amounts))
    periods = {"period_start": [*map(_first_day, months)], "period_end": [month_end(FIRST + m) for m in months]}
    rows = {"valuation_date": _first_day(months[0]), "group_id": group, "flow": flow, **periods}
    return pl.DataFrame(rows | {"amount": amounts, "timing": timing}).filter(pl.col("amount") != 0)


def _contracts(group: str, growth: float) -> tuple[np.ndarray, list[pl.DataFrame]]:
    """The value in force during each month, and the premium and benefits, when that value grows at a yearly rate."""
    premium, staying = GROUPS[group][2], 1 - DEATHS_A_MONTH - SURRENDERS_A_MONTH
    months = np.arange(1, MONTHS + 1)
    value = premium * (1 + growth) ** (months / 12) * staying ** (months - 1)
    return value, [
        _rows(group, "premium", np.array([premium]), "start"),
        _rows(group, "death_benefit", DEATHS_A_MONTH * value),
        _rows(group, "surrender", SURRENDERS_A_MONTH * value),
        _rows(group, "maturity", staying * value * (months == MONTHS)),
    ]


def _endowment(group: str) -> pl.DataFrame:
    """Cash values are guaranteed to grow at 0.5%. Dividends pay the rest of the assumed return after the fee."""
    value, flows = _contracts(group, 0.005)
    dividends = _rows(group, "dividend", value * ((1.0375 / 1.005) ** (1 / 12) - 1))
    return pl.concat([*flows, dividends]).with_columns(dividend_class=pl.lit("endowments"), minimum=0.0)


def _savings(group: str) -> pl.DataFrame:
    """At maturity, policyholders get at least 90% of their premium back."""
    growth = 1.06 * (1 - 0.022)
    guaranteed = pl.when(flow="maturity").then(0.9 * pl.col("amount") / growth ** (MONTHS / 12)).otherwise(0.0)
    flows = pl.concat(_contracts(group, growth - 1)[1])
    return flows.with_columns(dividend_class=pl.lit("balanced_fund"), minimum=guaranteed)


def _unshared(group: str) -> pl.DataFrame:
    monthly = np.full(MONTHS, GROUPS[group][2] / MONTHS)
    return pl.concat(
        [
            _rows(group, "acquisition", 0.004 * MONTHS * monthly[:1], "start"),
            _rows(group, "maintenance", 0.003 * monthly),
            _rows(group, "risk_adjustment", 0.001 * monthly),
        ]
    )


def _paid(flows: pl.DataFrame, flow: pl.Expr, amount: pl.Expr) -> pl.DataFrame:
    day = pl.when(timing="start").then("period_start").otherwise("period_end")
    return flows.select(date=day, group_id="group_id", flow=flow, amount=amount)


def _experience(flows: pl.DataFrame, fee: float, *, volatility: float, unit_linked: bool) -> list[pl.DataFrame]:
    """The pool at each close and its cash, as returns stray from those assumed. The dividend scale is left as it is."""
    name = flows["dividend_class"][0]
    expected = (1 + (0.06 if unit_linked else 0.045)) ** (1 / 12)
    surprises = np.exp(seeded(name).normal(0, volatility, len(CLOSES) - 1))
    fund, pool, cash, is_premium = 0.0, [], [], pl.col("flow") == "premium"
    for day, surprise, to_date in zip(CLOSES[1:], surprises, np.cumprod(surprises), strict=True):
        amount = pl.col("amount") * pl.when(is_premium).then(1).otherwise(to_date if unit_linked else 1)
        kind = pl.when(is_premium).then("flow").otherwise(pl.lit("investment_component"))
        cash.append(_paid(flows.filter(period_end=day), kind, amount))
        received, paid = (float(cash[-1].filter(rows)["amount"].sum()) for rows in (is_premium, ~is_premium))
        earned = (fund + received) * (expected * surprise - 1)
        taken = (fund + received + earned) * (1 - (1 - fee) ** (1 / 12))
        book_income = None if unit_linked else (fund + received) * (expected - 1)
        fund += received + earned - taken - paid
        pool.append((day, name, fund, earned, taken, book_income))
    amounts = dict.fromkeys(["fair_value", "investment_return", "transfers", "book_income"], pl.Float64)
    schema = {"valuation_date": pl.Date, "dividend_class": pl.String} | amounts
    return [pl.DataFrame(pool, schema, orient="row"), pl.concat(cash)]
