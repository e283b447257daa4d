"""The ledger's blocking checks can fail."""

import polars as pl
import pytest

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.ledger import movements
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.support import close, flat_market, settings_text

INPUTS = {
    "market": flat_market(lambda day: 0.05 if day.year > 2020 else 0.03, "2018-12-31", "2022-12-31"),
    "claims": bullet_claims(),
    "patterns": BULLET_PATTERN,
}


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (lambda ledger: ledger.filter(pl.col("step") != "unwinding"), "auto-2019 lic_pv"),
        (lambda ledger: ledger.with_columns(pl.col("account").replace("insurance_finance_oci", "cash")), "aoci"),
        (lambda ledger: ledger.with_columns(pl.col("account").replace("cash", "transfer")), "transfers sum to -500"),
        (lambda ledger: ledger.with_columns(amount=float("nan")), "amount is not finite"),
    ],
)
def test_a_faulty_ledger_stops_the_close(monkeypatch, fault, named):
    post = movements.period_movements
    # The analysis of change posts one model's workings for itself.
    monkeypatch.setattr(
        movements,
        "period_movements",
        lambda now, before: fault(post(now, before)) if len(now) > 1 else post(now, before),
    )
    with pytest.raises(CheckError, match=named):
        close(settings_text(defaults="oci = true"), **INPUTS)


def test_a_portfolio_that_matches_no_business_is_reported():
    book = close(settings_text(rest="[portfolios.motor]\noci = true"), **INPUTS)
    assert "[portfolios.motor] applies to nothing" in book.warnings()["portfolios_used"]


def test_a_portfolio_that_has_yet_to_start_is_not_reported():
    book = close(settings_text(rest="[portfolios.auto]\n[portfolios.marine]"), **INPUTS)
    assert "portfolios_used" not in book.warnings()
