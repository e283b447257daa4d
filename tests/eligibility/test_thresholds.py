"""However the business is divided, issued groups share exactly the entity's materiality."""

import tomllib

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.eligibility.facts import with_thresholds
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.settings import Settings
from tests.support import settings_text

SETTINGS = Settings.model_validate(tomllib.loads(settings_text(rest="[eligibility]\nmateriality = 5000")))
CLAIMS = st.floats(1, 1e9)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(CLAIMS, min_size=1, max_size=6), st.lists(CLAIMS, max_size=3))
def test_issued_groups_share_the_whole_and_treaties_no_more(issued, held):
    sides = ["issued"] * len(issued) + ["held"] * len(held)
    groups = pl.DataFrame({"portfolio": "P", "side": sides, "annual_claims": issued + held})
    shared = with_thresholds(groups, EXCHANGE_RATES.empty(), SETTINGS)
    assert shared.filter(side="issued")["threshold"].sum() == pytest.approx(5000)
    assert shared.filter(side="held")["threshold"].sum() <= 5000 + 1e-6
