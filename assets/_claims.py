"""Incurred claims' part in the stages that serve both liabilities, each with what it reads."""

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_names
from ifrs17_pipeline.claims import locked_in, payments
from ifrs17_pipeline.resources.stage import Close
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES, EXPECTED_CLAIMS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.groups import GROUPS

LOCK_READS = (CLAIM_RESERVES, GROUPS)
EXPECTED_READS = (CLAIM_RESERVES, PAYMENT_PATTERNS)
DISCOUNTED_READS = (EXPECTED_CLAIMS, *CURRENT_CURVES)


def lock_weights(close: Close) -> pl.DataFrame:
    return locked_in.lock_weights(close.table(CLAIM_RESERVES), close.rows(GROUPS), close.date, close.settings)


def expected(close: Close) -> pl.DataFrame:
    reserves, patterns = close.table(CLAIM_RESERVES), close.table(PAYMENT_PATTERNS)
    return payments.expected_payments(reserves, patterns, close.date, close.settings)


def discounted(close: Close) -> pl.DataFrame:
    flows = close.table(EXPECTED_CLAIMS)
    curves = current_curves(close, curve_names(close, flows, "lic_curve"))
    return payments.discounted_payments(flows, curves, close.settings)
