"""Expected cash flows, and the present values of those of incurred claims.

Remaining coverage is discounted as it is measured, so that one pass over its rows serves every basis.
"""

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_names
from ifrs17_pipeline.assets.coverage import _estimates
from ifrs17_pipeline.claims import payments
from ifrs17_pipeline.engine.stage import Close, Output, stage
from ifrs17_pipeline.schemas.claims.tables import (
    CLAIM_INPUTS,
    CLAIM_RESERVES,
    DISCOUNTED_CLAIMS,
    EXPECTED_CLAIMS,
    PAYMENT_PATTERNS,
)
from ifrs17_pipeline.schemas.coverage.tables import COVERAGE_ESTIMATES
from ifrs17_pipeline.schemas.groups import PROJECTIONS


@stage(
    "cash_flows",
    writes=[EXPECTED_CLAIMS, COVERAGE_ESTIMATES],
    reads=[CLAIM_RESERVES, PAYMENT_PATTERNS, COVERAGE_ESTIMATES],
    needs=[*CLAIM_INPUTS, PROJECTIONS],
)
def expected_cash_flows(close: Close) -> Output:
    """Spreads unpaid claims over their expected payment dates, and lists the estimates of remaining coverage."""
    reserves, patterns = close.table(CLAIM_RESERVES), close.table(PAYMENT_PATTERNS)
    tables = {COVERAGE_ESTIMATES: _estimates.listed(close)} if close.is_given(PROJECTIONS) else {}
    if len(reserves):
        tables[EXPECTED_CLAIMS] = payments.expected_payments(reserves, patterns, close.date, close.settings)
    return tables


@stage("cash_flows", writes=[DISCOUNTED_CLAIMS], reads=[EXPECTED_CLAIMS, *CURRENT_CURVES], needs=CLAIM_INPUTS)
def discounted_cash_flows(close: Close) -> Output:
    """Discounts the expected cash flows on the close's own curves."""
    flows = close.table(EXPECTED_CLAIMS)
    curves = current_curves(close, curve_names(close, flows, "lic_curve"))
    return payments.discounted_payments(flows, curves, close.settings)
