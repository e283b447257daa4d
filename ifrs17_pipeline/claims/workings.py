"""The workings of incurred claims."""

from ifrs17_pipeline.schemas.claims_ledger import CLAIMS_IFIE

__all__ = ["CLAIMS_IFIE"]
