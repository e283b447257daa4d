"""CIA 222159, section 10: five year-end payments of 100, unwound for a year by each method."""

import pytest

from tests.support import close, settings_text

SPOT_RATES = {1: 0.012, 2: 0.018, 3: 0.023, 4: 0.025, 5: 0.027}


@pytest.mark.parametrize(("method", "unwinding"), [("constant", 12.47), ("spot", 9.70), ("expectations", 5.60)])
def test_cia_222159_section_10_tables(method, unwinding):
    book = close(
        settings_text(defaults=f'timing = "end"\nunwinding = "{method}"'),
        market=[
            {"date": day, "index": "risk_free", "term": term, "rate": rate}
            for day in ("2020-12-31", "2021-12-31")
            for term, rate in SPOT_RATES.items()
        ],
        patterns=[{"segment": "auto", "age_months": 12 * n, "cumulative_paid": (4 + n) / 10} for n in range(1, 7)],
        claims="""
            valuation_date,segment,accident_year,paid,unpaid
            2020-12-31,auto,2020,500,500
            2021-12-31,auto,2020,600,400
        """,
    )
    assert book.total("balances", "lic_pv", valuation_date="2020-12-31") == pytest.approx(466.84, abs=0.005)
    assert book.total("ifie", "unwinding") == pytest.approx(unwinding, abs=0.005)
    # The market has not moved, so the whole expense is the constant curve's, however it is split.
    assert book.total("ifie", "total") == pytest.approx(12.47, abs=0.005)
    assert book.total("statements", line="insurance_service_expense") == pytest.approx(0, abs=1e-9)
