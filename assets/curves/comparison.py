"""The appointed actuary's comparison of discount curves."""

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves
from ifrs17_pipeline.curves import comparison
from ifrs17_pipeline.curves.quotes import Quotes
from ifrs17_pipeline.curves.ultimate import with_ultimate_rate
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.ledger.currency import at_closing_rate
from ifrs17_pipeline.measurement.models import GMA_WORKINGS
from ifrs17_pipeline.measurement.vfa import VFA_WORKINGS
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, CLAIM_RESERVES, DISCOUNTED_CLAIMS
from ifrs17_pipeline.schemas.coverage.tables import COVERAGE_CASH_FLOWS
from ifrs17_pipeline.schemas.curves.comparison import CURVE_COMPARISON, DISCOUNT_SENSITIVITIES
from ifrs17_pipeline.schemas.curves.market import MARKET_QUOTES, ULTIMATE_RATES
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS_PAYABLE
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.schemas.participating.ledger import UNSHARED_CASH_FLOWS

CASH_FLOWS = (DISCOUNTED_CLAIMS, COMMISSIONS_PAYABLE, COVERAGE_CASH_FLOWS, UNSHARED_CASH_FLOWS)
SIDES = (CLAIM_RESERVES, GMA_WORKINGS, VFA_WORKINGS)

REFERENCE_FLOOR = warning(
    "reference_floor",
    "In aggregate, the cash flows are worth no less than with the reference curves' long-term parameters.",
    "CIA 221075 expects no less: review the ultimate rates and the extrapolation.",
)


@stage(
    "disclosures",
    writes=[CURVE_COMPARISON, DISCOUNT_SENSITIVITIES],
    reads=[*CURRENT_CURVES, MARKET_QUOTES, ULTIMATE_RATES, EXCHANGE_RATES, *CASH_FLOWS, *SIDES],
    needs=[*CLAIM_INPUTS, GROUPS],
    checks=[REFERENCE_FLOOR],
)
def curve_comparison(close: Close) -> Output:
    """Values the cash flows on the entity's curves, on the CIA reference curves, and with discount rates shifted."""
    if (flows := _cash_flows(close)).is_empty():
        return {}
    settings, defined = close.settings, close.settings.curves_at(close.date)
    curves, references = current_curves(close, flows["curve"].unique()), _references(close)
    compared, sensitivities = [], []
    for (name, liability, currency), part in flows.group_by("curve", "liability", "currency"):
        share, entity = comparison.illiquid_share(name, liability, defined), curves.spot_rates[curves.names.index(name)]
        benchmarks = references if currency == comparison.REFERENCE_CURRENCY else {}
        rates = comparison.scenarios(entity, share, benchmarks, settings.curve_sensitivities.shifts_bp)
        values, shifted = comparison.valued(part, rates)
        compared.append(values.with_columns(illiquid_share=share))
        sensitivities.append(shifted)
    close.check(REFERENCE_FLOOR, comparison.shortfall(pl.concat(compared)))
    return {CURVE_COMPARISON: pl.concat(compared), DISCOUNT_SENSITIVITIES: pl.concat(sensitivities)}


def _cash_flows(close: Close) -> pl.DataFrame:
    """By portfolio, side and term, in the book's currency. Those that vary with underlying items are left out."""
    commissions = close.table(COMMISSIONS_PAYABLE).rename({"closing_payable": "amount"})
    as_one_flow = {"terms_months": "term_months", "amounts": "amount"}
    flows = pl.concat(
        [
            _by_term(close, "lic", close.table(DISCOUNTED_CLAIMS), CLAIM_RESERVES),
            _by_term(close, "lic", commissions.filter(pl.col("amount") != 0), COMMISSIONS_PAYABLE),
            _by_term(close, "lrc", close.table(COVERAGE_CASH_FLOWS).rename(as_one_flow), GMA_WORKINGS),
            _by_term(close, "lrc", close.table(UNSHARED_CASH_FLOWS).rename(as_one_flow), VFA_WORKINGS),
        ]
    )
    translated = at_closing_rate(flows, ["amount"], close.table(EXCHANGE_RATES), close.settings)
    return translated.with_columns(currency=close.settings.currency_column())


def _by_term(close: Close, liability: str, flows: pl.DataFrame, groups: Table) -> pl.DataFrame:
    totals = comparison.by_term(flows, held=close.table(groups).filter(side="held")["group_id"])
    curve = close.settings.policy_column(f"{liability}_curve").cast(pl.String)
    return totals.with_columns(liability=pl.lit(liability), curve=curve)


def _references(close: Close) -> dict[str, comparison.Reference]:
    quotes, history = Quotes(close.table(MARKET_QUOTES), close.date, close.settings.market), close.table(ULTIMATE_RATES)
    return {
        name: comparison.Reference.of(with_ultimate_rate(curve, history, close.date), quotes)
        for name, curve in close.settings.reference_curves_at(close.date).items()
    }
