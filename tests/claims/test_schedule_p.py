"""Every company and line of the CAS Schedule P data, as one book on the Bank of Canada's zero-coupon curves."""

import shutil

import polars as pl
import pytest

from tests.support import SHARED, ifrs17, needs_shared, settings_text, sql, write_book

TRIANGLES = SHARED / "data" / "cas_schedule_p_1998_2007.csv.gz"


@needs_shared
@pytest.mark.process
def test_all_company_lines_close_from_1998_to_2007(tmp_path):
    write_book(tmp_path, settings_text("1998-12-31", defaults="oci = true\nrisk_adjustment = 0.05"))
    shutil.copyfile(TRIANGLES, tmp_path / "inputs" / "claims.csv.gz")
    shutil.copyfile(SHARED / "data" / "boc_zero_curves_1997_2015.csv", tmp_path / "inputs" / "market.csv")
    run = ifrs17("run", tmp_path, "--from", "1998-12", "--to", "2007-12", timeout=1800)
    assert run.returncode == 0, run.stderr
    assert len((run.stdout + run.stderr).splitlines()) < 100

    source = pl.read_csv(TRIANGLES).filter(pl.col("DevelopmentYear") <= 2007)
    totals = (
        source.group_by("DevelopmentYear").agg(pl.col("IncurredLosses", "CumPaidLoss").sum()).sort("DevelopmentYear")
    )
    unpaid = sql(tmp_path, "SELECT sum(lic_undiscounted) FROM balances GROUP BY valuation_date ORDER BY valuation_date")
    assert [row[0] for row in unpaid] == pytest.approx((totals["IncurredLosses"] - totals["CumPaidLoss"]).to_list())

    # Over the nine years, the loss is what was paid plus the rise in the liability.
    [(first, last, finite)] = sql(
        tmp_path,
        """SELECT sum(carrying_amount) FILTER (year(valuation_date) = 1998),
                  sum(carrying_amount) FILTER (year(valuation_date) = 2007),
                  bool_and(isfinite(carrying_amount + aoci)) FROM balances""",
    )
    [(income,)] = sql(tmp_path, "SELECT sum(amount) FROM statements WHERE line = 'comprehensive_income'")
    assert finite
    assert -income == pytest.approx(totals["CumPaidLoss"][-1] - totals["CumPaidLoss"][0] + last - first, rel=1e-10)

    [(segments,)] = sql(tmp_path, "SELECT count(DISTINCT segment) FROM payment_patterns")
    assert segments == source.select("GRCODE", "LOB").n_unique() == 772
    [(named,)] = sql(
        tmp_path, "SELECT min(segment) FROM payment_patterns WHERE source = 'fallback' AND year(valuation_date) = 2007"
    )
    [(warning,)] = sql(tmp_path, "SELECT detail FROM checks WHERE name = 'has_pattern' AND year(valuation_date) = 2007")
    assert warning.startswith(f"{named} has no usable triangle")
