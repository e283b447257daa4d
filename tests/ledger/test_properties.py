"""What must hold for any book of incurred claims."""

from random import Random

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.ledger.books import policies, random_inputs, random_settings
from tests.support import close

seeds = st.integers(0, 2**32)
bases = st.sampled_from(["year_to_date", "period"])
few = settings(max_examples=3)


def by_date(frame, column="amount"):
    return frame.group_by("valuation_date").agg(pl.col(column).sum()).sort("valuation_date")[column].to_list()


@settings(max_examples=6)
@given(policies(), bases, seeds)
def test_the_ledger_rolls_forward_and_runs_off(policy, basis, seed):
    inputs = random_inputs(seed)
    book = close(random_settings(policy, basis), **inputs)
    balances, movements = book.table("balances"), book.table("movements")
    for row in balances.to_dicts():
        so_far = movements.filter(pl.col("valuation_date") <= row["valuation_date"], group_id=row["group_id"])
        for component in ("lic_pv", "lic_ra"):
            assert so_far.filter(component=component)["amount"].sum() == pytest.approx(row[component], abs=1e-7)

    aoci = by_date(balances, "aoci")
    assert aoci[-1] == 0
    assert aoci[0] + book.total("ifie", "rate_change_oci") == pytest.approx(0, abs=1e-7)

    # Over the whole run-off, the cost is the cash paid less the liability that was already held.
    paid = by_date(pl.DataFrame(inputs["claims"]), "paid")
    cost = paid[-1] - paid[0] - by_date(balances, "carrying_amount")[0]
    assert book.total("statements", line="comprehensive_income") == pytest.approx(-cost, abs=1e-7)

    year = pl.col("valuation_date").dt.year()
    lines = book.table("statements").with_columns(summed=pl.col("amount").cum_sum().over("group_id", "line", year))
    assert lines["year_to_date"].to_list() == pytest.approx(lines["summed"].to_list(), abs=1e-7)


@few
@given(policies(), seeds)
def test_on_the_year_to_date_basis_the_quarters_add_up_to_an_annual_close(policy, seed):
    quarterly, annual = (
        close(random_settings(policy, frequency=frequency), last="2021-12-31", **random_inputs(seed))
        for frequency in ("quarterly", "annual")
    )
    for column in ("unwinding", "rate_change_pl", "rate_change_oci"):
        assert quarterly.total("ifie", column) == pytest.approx(annual.total("ifie", column), abs=1e-7)
    assert quarterly.total("statements", line="profit") == pytest.approx(annual.total("statements", line="profit"))


@few
@given(policies(), bases, seeds)
def test_at_zero_rates_there_is_no_finance_expense(policy, basis, seed):
    book = close(random_settings(policy, basis), **random_inputs(seed, rates=False))
    assert book.table("ifie").select(pl.col(pl.Float64)).to_numpy() == pytest.approx(0, abs=1e-9)
    assert book.total("balances", "lic_pv") == pytest.approx(book.total("balances", "lic_undiscounted"))


@few
@given(policies(), bases, seeds)
def test_oci_changes_the_split_and_never_comprehensive_income(policy, basis, seed):
    with_oci, without = (
        close(random_settings(policy | {"oci": oci}, basis), **random_inputs(seed)) for oci in (True, False)
    )

    def line(book, name):
        return by_date(book.table("statements", line=name))

    assert line(with_oci, "comprehensive_income") == pytest.approx(line(without, "comprehensive_income"), abs=1e-7)
    assert line(with_oci, "insurance_service_result") == pytest.approx(line(without, "insurance_service_result"))
    assert any(line(with_oci, "insurance_finance_oci"))
    assert not any(line(without, "insurance_finance_oci"))


@few
@given(policies(), seeds)
def test_row_order_changes_nothing(policy, seed):
    inputs = random_inputs(seed)
    shuffled = {name: Random(seed).sample(rows, len(rows)) for name, rows in inputs.items()}
    first, second = (close(random_settings(policy), **rows) for rows in (inputs, shuffled))
    for table in ("curves", "balances", "statements"):
        assert_frame_equal(first.table(table), second.table(table), rel_tol=1e-12, abs_tol=1e-9)
