"""The ultimate risk-free rate from history."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.curves.books import by_month, closed, flat, with_files
from tests.support import month_ends, needs_shared

FROM_HISTORY = "[curves.own]\nultimate_from_history = true\n"
FRED = ("INTGSBCAM193N", "INTGSTCAM193N", "CANCPIALLMINMEI")


def history(bill, last="2022-12-31", premium=0.0112):
    """Inflation is 2% a year."""
    rows = []
    for month, day in enumerate(month_ends("2017-01-31", last)):
        rows += [
            {"date": day, "series": "treasury_bill", "rate": bill(day), "level": None},
            {"date": day, "series": "long_bond", "rate": bill(day) + premium, "level": None},
            {"date": day, "series": "cpi", "rate": None, "level": 100 * 1.02 ** (month / 12)},
        ]
    return rows


def year_ends(*years):
    return [row for year in years for row in flat(0.03, day=f"{year}-12-31")]


@needs_shared
@pytest.mark.parametrize(
    ("months", "printed"), [(240, [465, 450, 430]), (300, [485, 475, 455]), (360, [505, 490, 475])]
)
def test_cia_221075_appendix_ultimate_rates_for_2014_to_2016(tmp_path, months, printed):
    files = {f"rate_history/{series}.csv": f"shared:fred_{series}.csv" for series in FRED}
    files["market.csv"] = flat(0.02, day="2017-12-31")
    book = with_files(
        tmp_path, files, date(2017, 12, 31), f"{FROM_HISTORY}[ultimate_rate]\naveraging_months = {months}"
    )
    rates = book.table("ultimate_rates")
    assert rates["year"].to_list() == list(range(1961, 2017))
    assert (rates["formula_rate"][-3:] * 1e4).round().to_list() == pytest.approx(printed, abs=5)
    assert by_month(book, "own")[840] == pytest.approx(rates["formula_rate"][-1])
    assert book.warnings() == {}


def test_a_short_history_is_warned_of():
    assert "3 year-ends" in closed(year_ends(2020), rate_history=history(lambda day: 0.03)).warnings()["long_history"]


def test_each_average_is_exponential_and_is_rounded_on_its_own():
    rows = history(lambda day: 0.05 if day.year == 2019 else 0.03)
    rates = closed(year_ends(2020), rate_history=rows).table("ultimate_rates", year=2019)
    real = 0.03 - 0.02 * (299 / 301) ** 12
    assert rates["real_rate"][0] == pytest.approx(real)
    assert rates["formula_rate"][0] == pytest.approx(0.0115 + 0.0110 + 0.02)
    apart = closed(year_ends(2020), rate_history=history(lambda day: 0.0302)).table("ultimate_rates", year=2019)
    assert apart["formula_rate"][0] == pytest.approx(0.0100 + 0.0110 + 0.02)  # 1.02% + 1.12% would round to 2.15%


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("inflation_target = { 1991 = 0.02, 2020 = 0.024 }", [0.041, 0.0425, 0.044, 0.045]),
        ("rate_at_transition = 0.045", [0.045, 0.0435, 0.042, 0.041]),
    ],
)
def test_the_rate_moves_at_most_15_bp_a_year(setting, expected):
    rest = f"{FROM_HISTORY}[ultimate_rate]\n{setting}"
    book = closed(year_ends(2020, 2021, 2022, 2023), rest, rate_history=history(lambda day: 0.03))
    assert book.table("curves", curve="own", term_months=840)["spot_rate"].to_list() == pytest.approx(expected)


def test_a_year_of_data_takes_effect_on_15_october():
    rest = FROM_HISTORY + "[ultimate_rate]\ninflation_target = { 1991 = 0.02, 2020 = 0.021 }"
    market = flat(0.03, day="2021-09-30") + flat(0.03, day="2021-10-31")
    book = closed(market, rest, "2021-09-30", "monthly", rate_history=history(lambda day: 0.03))
    assert book.table("curves", curve="own", term_months=840)["spot_rate"].to_list() == pytest.approx([0.041, 0.042])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda rows: rows[:60], "does not reach December 2019"),
        (lambda rows: rows[:30] + rows[31:], "treasury_bill skips the month before 2017-12"),
        (lambda rows: [row for row in rows if row["series"] != "long_bond"], "lacks long_bond"),
        (lambda rows: [*rows, rows[0] | {"date": date(2017, 1, 2)}], "this month twice"),
        (lambda rows: [rows[0] | {"rate": None}, *rows[1:]], "blank"),
    ],
)
def test_history_with_a_hole_is_refused(damage, message):
    with pytest.raises(InputError, match=message):
        closed(year_ends(2020), FROM_HISTORY, rate_history=damage(history(lambda day: 0.03)))
