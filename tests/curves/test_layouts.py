"""Market files as they are published."""

import math
from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.curves.books import DAY, by_month, with_files
from tests.support import needs_shared


def read(book, index="risk_free"):
    rows = book.table("market_quotes", index=index)
    return dict(rows.select("term", "rate").rows()), *rows.select("kind", "compounding").unique().row(0)


def sample(root, name, day, **keys):
    return with_files(root, {f"market/{name}": f"shared:{name}"}, date.fromisoformat(day), **keys)


@needs_shared
@pytest.mark.parametrize(
    ("name", "day", "terms", "three_months"),
    [
        ("boc_zero_curves_1997_2015.csv", "2015-08-31", 120, 0.0037403),
        ("boc_zero_curves_recent_year_ends.csv", "2025-12-31", 120, 0.0219055),
        ("boc_zero_curves_recent_9_tenors.csv", "2024-03-31", 9, 0.0497625),
    ],
)
def test_bank_of_canada_zero_curves(tmp_path, name, day, terms, three_months):
    book = sample(tmp_path, name, day)
    assert len(read(book)[0]) == terms
    assert by_month(book)[3] == pytest.approx(math.expm1(three_months))


@needs_shared
def test_valet_benchmark_yields_are_semiannual_par_percents(tmp_path):
    rates, *how = read(sample(tmp_path, "boc_valet_bond_yields.csv", "2001-01-31"))
    line = next(row for row in (tmp_path / "inputs/market/boc_valet_bond_yields.csv").open() if "2001-01-31" in row)
    printed = [float(cell.strip('"')) / 100 for cell in line.split(",")[5:11]]
    assert (rates, how) == (pytest.approx(dict(zip([2, 3, 5, 7, 10, 30], printed, strict=True))), ["par", "semiannual"])


@needs_shared
def test_us_treasury_par_yields(tmp_path):
    book = sample(tmp_path, "us_treasury_par_yields_2000.csv", "2000-12-31", currency="USD")
    rates, *how = read(book)
    assert ([rates[0.25], rates[10], rates[30]], how) == (
        pytest.approx([0.0589, 0.0512, 0.0546]),
        ["par", "semiannual"],
    )
    factor = by_month(book, column="discount_factor")
    assert factor[120] + 0.0256 * sum(factor[m] for m in range(6, 121, 6)) == pytest.approx(1, abs=1e-10)


@needs_shared
def test_another_currencys_yields_are_not_taken_for_the_books_own(tmp_path):
    with pytest.raises(InputError, match="there are quotes of risk_free_usd"):
        sample(tmp_path, "us_treasury_par_yields_2000.csv", "2000-12-31")


@needs_shared
def test_eiopa_term_structures(tmp_path):
    own = '[curves.risk_free]\nbase = "eiopa_euro"\nlast_observable_term = 100\nultimate_term = 150'
    book = sample(tmp_path, "eiopa_rfr_20251231_term_structures.xlsx", "2025-12-31", rest=own, currency="EUR")
    assert [by_month(book)[m] for m in (12, 24, 36)] == pytest.approx([0.02076, 0.02163, 0.02283])
    assert len(read(book, "eiopa_united_states_va")[0]) == len(read(book, "eiopa_canada")[0]) == 150


@needs_shared
def test_a_published_reference_curve_can_be_a_base(tmp_path):
    rest = '[market.files."fiera*"]\nindex = "risk_free"'
    book = sample(tmp_path, "fiera_2026-10-30_liquid_reference_spot.csv", "2026-10-31", rest=rest)
    assert by_month(book)[12] == pytest.approx(0.030557256802202736)


@needs_shared
def test_a_fred_series_of_unknown_meaning_must_be_described(tmp_path):
    with pytest.raises(InputError, match=r"inputs/rate_history.*market.series.\"IRLTLT01CAM156N\""):
        sample(tmp_path, "fred_IRLTLT01CAM156N.csv", "2023-10-31")
    rest = """
        [market]
        base_max_age_days = 31
        series.IRLTLT01CAM156N = { index = "risk_free", term = 10, unit = "percent" }
    """
    assert read(sample(tmp_path, "fred_IRLTLT01CAM156N.csv", "2023-10-31", rest=rest))[0] == {
        10: pytest.approx(0.04062)
    }


def test_fred_treasury_yields_skip_holidays(tmp_path):
    text = "observation_date,DGS3MO,DGS10\n2020-12-30,0.08,0.93\n2020-12-31,.,\n"
    book = with_files(tmp_path, {"market/DGS.csv": text}, DAY, currency="USD")
    assert read(book) == (pytest.approx({0.25: 0.0008, 10: 0.0093}), "par", "semiannual")


@pytest.mark.parametrize(
    ("name", "text", "rest"),
    [
        ("market.csv", "date,3M,10Y\n2020-12-31,0.005,0.025", ""),
        ("market.csv", "date,0.25,10,source\n2020-12-31,0.5%,250 bp,desk", ""),
        ("market/risk_free_2020.csv", "Date;3 mois (%);10 ans (%)\n2020-12-31;0,5;2,5", ""),
        ("market/all.csv", "date,index,3m,10y,30y\n2020-12-31,risk_free,0.005,0.025,na", ""),
        ("market.csv", "date,3M,10Y\n2020-12-31,0.5,2.5", '[inputs.market]\nunits = { rate = "percent" }'),
        ("market/desk.csv", "date,3M,10Y\n2020-12-31,0.005,0.025", '[market.files."desk.csv"]\nindex = "risk_free"'),
        ("market/desk_2020-12-31.csv", "term,risk_free_spot (%)\n0.25,0.5\n10,2.5", ""),
    ],
)
def test_wide_files(tmp_path, name, text, rest):
    assert read(with_files(tmp_path, {name: text}, DAY, rest)) == (
        pytest.approx({0.25: 0.005, 10: 0.025}),
        "spot",
        "annual",
    )


def test_fractions_under_the_treasurys_headings_are_not_read_as_percents(tmp_path):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n2020-12-31" + ",0.03" * 8
    assert read(with_files(tmp_path, {"market.csv": text}, DAY))[0][10] == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("market.csv", "date,3M,10Y\n2020-12-31,0.5,2.5", r"row 2, column 10Y.*percent"),
        ("market.csv", "date,3M,10Y\n2020-12-31,0.005,oops", r"row 2, column 10Y.*oops"),
        ("market.csv", "date,3M,10 yeras\n2020-12-31,0.005,0.025", "not a term"),
        ("market.csv", "date,0M,10Y\n2020-12-31,0.005,0.025", "0M"),
        ("market/risk_free_usd.csv", "date,3M,10Y\n2020-12-31,0.005,0.025", "which market index"),
        ("market/desk_2020-12-31.csv", "term,ours,theirs\n1,0.01,0.02", "column ours: nothing says"),
        ("market.csv", "DATE,BAMLC0A3CA\n2020-12-31,0.75", "its unit"),
    ],
)
def test_a_file_whose_meaning_is_unclear_is_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        with_files(tmp_path, {name: text}, DAY)


def test_a_headings_unit_reaches_a_negative_however_it_is_written(tmp_path):
    text = f"date,1Y (%),2Y (%),3Y (bp),5Y (%),30Y (%)\n{DAY},(0.12),0.11-,(10),(0.09%),0.5\n"
    rates, *_ = read(with_files(tmp_path, {"market.csv": text}, DAY))
    assert rates == pytest.approx({1: -0.0012, 2: -0.0011, 3: -0.001, 5: -0.0009, 30: 0.005})
