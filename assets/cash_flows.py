"""Expected and discounted cash flows."""

from ifrs17_pipeline.assets import _claims
from ifrs17_pipeline.resources.stage import Close, Output, stage
from ifrs17_pipeline.schemas.claims import CLAIM_INPUTS, DISCOUNTED_CLAIMS, EXPECTED_CLAIMS


@stage("cash_flows", writes=[EXPECTED_CLAIMS], reads=_claims.EXPECTED_READS, needs=CLAIM_INPUTS)
def expected_cash_flows(close: Close) -> Output:
    """Spreads unpaid claims over their expected payment dates."""
    return _claims.expected(close)


@stage("cash_flows", writes=[DISCOUNTED_CLAIMS], reads=_claims.DISCOUNTED_READS, needs=CLAIM_INPUTS)
def discounted_cash_flows(close: Close) -> Output:
    """Discounts the expected cash flows on the close's own curves."""
    return _claims.discounted(close)
