"""Expected and discounted cash flows of incurred claims."""

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_names
from ifrs17_pipeline.claims import payments
from ifrs17_pipeline.engine.stage import Close, Output, stage
from ifrs17_pipeline.schemas.claims import (
    CLAIM_INPUTS,
    CLAIM_RESERVES,
    DISCOUNTED_CLAIMS,
    EXPECTED_CLAIMS,
    PAYMENT_PATTERNS,
)


@stage("cash_flows", writes=[EXPECTED_CLAIMS], reads=[CLAIM_RESERVES, PAYMENT_PATTERNS], needs=CLAIM_INPUTS)
def expected_cash_flows(close: Close) -> Output:
    """Spreads unpaid claims over their expected payment dates."""
    reserves, patterns = close.table(CLAIM_RESERVES), close.table(PAYMENT_PATTERNS)
    return payments.expected_payments(reserves, patterns, close.date, close.settings)


@stage("cash_flows", writes=[DISCOUNTED_CLAIMS], reads=[EXPECTED_CLAIMS, *CURRENT_CURVES], needs=CLAIM_INPUTS)
def discounted_cash_flows(close: Close) -> Output:
    """Discounts the expected cash flows on the close's own curves."""
    flows = close.table(EXPECTED_CLAIMS)
    curves = current_curves(close, curve_names(close, flows, "lic_curve"))
    return payments.discounted_payments(flows, curves, close.settings)
