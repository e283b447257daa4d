"""Numbers, dates, names and categories, as people spell them."""

from datetime import date, timedelta

import pytest
from dateutil.easter import easter

from ifrs17_pipeline.intake.text.business_days import as_month_end
from tests.readers.files import one_column, read, refusal, warned

YEAR_END = date(2024, 12, 31)


def values(kind, cells, name="value", rest="", **more):
    return read(*one_column(kind, cells, name, **more), rest=rest)[name].to_list()


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (
            "amount",
            {"1,234.50": 1234.5, "$1,234": 1234, "(1,234)": -1234, "($1,234.50)": -1234.5, "1,234,567": 1234567},
        ),
        ("amount", {"1 234,50": 1234.5, "1\xa0234,50 $": 1234.5, "1.234,5": 1234.5, "1,234": 1.234, "(2,5 $)": -2.5}),
        ("amount", {"\u221212.5": -12.5, "12.5-": -12.5, "+.5": 0.5, "1.5E+03": 1500, "1'234.5": 1234.5, "１２": 12}),
        ("amount", {"CAD 12.5": 12.5, "C$12": 12, "-$3": -3, "$ -": 0, "0": 0}),
        ("rate", {"3.5%": 0.035, "3,5 %": 0.035, "350 bp": 0.035, "0%": 0, "(0.25%)": -0.0025, "3,125%": 0.03125}),
        ("rate", {"0.035": 0.035, "120%": 1.2, "12.5bps": 0.00125, "3.5e-2": 0.035}),
        ("share", {"1": 1, "1,000": 1, "55%": 0.55}),
        ("integer", {"2019": 2019, "2019.0": 2019, "2,019": 2019}),
        ("flag", {"TRUE": True, "Yes": True, "1": True, "VRAI": True, "n": False, "0": False, "faux": False}),
        ("text", {"007": "007", "NA": "NA", "1E5": "1E5", " a/b ": "a/b", "l'été": "l'été", "e\u0301": "é"}),
    ],
)
def test_spellings(kind, expected):
    assert values(kind, expected) == list(expected.values())


@pytest.mark.parametrize(
    ("kind", "cells", "cause"),
    [
        *(
            ("amount", [cell], "is not a number")
            for cell in ["about 12", "12k", "--1", "(12", "1234¹", "12$50", "USD 5"]
        ),
        *(("amount", [cell], "not a finite number") for cell in ["NaN", "inf", "-Infinity", "1e999"]),
        *(("amount", [cell], "missing value") for cell in ["NA", "#N/A", "n/a", ".", ""]),
        *(("amount", [cell], "decimal_mark") for cell in ["1,234", "1.234"]),
        ("amount", ["1,23,4"], "grouping"),
        ("amount", ["1.5", "2.5", "3,5"], "row 4, column value: '3,5' does not have the decimal mark"),
        ("amount", ["-"], "dash_is_zero"),
        ("amount", ["5%"], "is a percentage"),
        ("amount", ["$5", "$6", "€7"], "'€7' is not in $"),
        ("amount", ["1e30"], "the most allowed"),
        ("amount", ["#DIV/0!"], "spreadsheet error"),
        ("text", ["#REF!"], "spreadsheet error"),
        ("rate", ["0.5", "1"], "'1' is probably a percent"),
        ("rate", ["-2.5"], "probably a percent"),
        ("rate", ["1,250 bp"], "decimal_mark"),
        ("share", ["55"], "probably a percent"),
        ("integer", ["2019.5"], "whole number"),
        ("flag", ["maybe"], "neither true nor false"),
        ("date", ["01/02/2024"], "date_order"),
        ("date", ["24-12-31"], "date_order"),
        ("date", ["24/12/31", "24/11/30"], "date_order"),
        ("date", ["31/01/2024", "13/01/2024", "01/31/2024"], "'01/31/2024' is not a date"),
        *(
            ("date", [cell], "not a date")
            for cell in ["2024-02-30", "31-Dec", "Dec 31", "202413", "soon", "31 ju 2024"]
        ),
        *(("date", [cell], "Check the year") for cell in ["20244-12-31", "20244", "31DEC20244", "1905-07-16", "9999"]),
        ("date", ["31-Dec-85"], "century"),
        ("valuation", ["2024-12-30"], "not the end of a month"),
        ("valuation", ["2024-12-01"], "not the end of a month"),
    ],
)
def test_refusals_name_the_cause(kind, cells, cause):
    assert cause in refusal(*one_column(kind, cells))


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("cell", ["about 12", "nan", "7", "-1", "#REF!"])
def test_an_optional_cell_that_cannot_be_read_is_not_taken_as_blank(cell, separator):
    file, spec = one_column("number", ["1", cell], separator=separator, optional=True, minimum=0, maximum=5)
    assert "row 3, column value" in refusal(file, spec)


def test_missing_is_null_or_the_default():
    assert values("rate", ["", "NA", "#N/A", "0%"], optional=True) == [None, None, None, 0]
    assert values("choice", ["", "NA", "END"], choices=("mid", "end"), default="mid") == ["mid", "mid", "end"]


def test_categories_match_in_any_case_and_a_slip_gets_a_suggestion():
    choices = {"choices": ("premium", "investment_component")}
    assert values("choice", ["Premium", "Investment Component"], **choices) == list(choices["choices"])
    assert "Did you mean 'premium'?" in refusal(*one_column("choice", ["premuim"], **choices))


def test_between_commas_a_comma_groups_an_amount_but_is_doubted_in_a_factor():
    assert values("amount", ["1,234", "(1,234)"], separator=",") == [1234, -1234]
    assert "decimal_mark" in refusal(*one_column("number", ["1,250", "1,125"], separator=","))


@pytest.mark.parametrize(
    ("setting", "kind", "cell", "value"),
    [
        ('decimal_mark = ","', "amount", "1,234", 1.234),
        ('decimal_mark = ","', "amount", "1.234", 1234),
        ('decimal_mark = "."', "amount", "1,234", 1234),
        ("dash_is_zero = true", "amount", "-", 0),
        ('units = { value = "thousands" }', "amount", "1.1", 1100),
        ('units = { value = "percent" }', "rate", "3.5", 0.035),
        ('units = { value = "percent" }', "rate", "3.5%", 0.035),
        ('units = { value = "fraction" }', "rate", "1.5", 1.5),
        ('date_order = "dmy"', "date", "01/02/2024", date(2024, 2, 1)),
        ('date_order = "mdy"', "date", "01/02/2024", date(2024, 1, 2)),
        ('date_order = "ymd"', "date", "24-12-31", YEAR_END),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_the_setting_that_a_message_names_resolves_it(setting, kind, cell, value, separator):
    assert values(kind, [cell], rest=f"[inputs.sample]\n{setting}", separator=separator) == [value]


def test_a_high_bare_rate_is_a_warning():
    assert "'0.75' is read as a fraction" in warned(*one_column("rate", ["0.01", "0.75"], separator=","))
    assert warned(*one_column("rate", ["0.01", "75%"])) == ""


def test_spellings_of_a_date():
    days = "2024-12-31|31/12/2024|31.12.2024|2024/12/31|20241231|31DEC2024|31-Dec-24|December 31st, 2024|31 déc. 2024"
    periods = "202412|2024-12|12/2024|Dec-24|DEC2024|2024M12|2024Q4|Q4 2024|2024-T4|2024"
    stamps = "2024-12-31T23:59:59-05:00|2024-12-31 00:00:00.000|31DEC2024:10:15:00|31/12/2024 9:30 PM|45657|45657.75"
    assert set(values("date", f"{days}|{periods}|{stamps}|Tuesday, 31 December 2024".split("|"))) == {YEAR_END}


@pytest.mark.parametrize("name", ["period_start", "recognition_date"])
def test_a_period_in_a_column_of_starts_is_its_first_day(name):
    assert values("date", ["2024-12", "2024Q4", "2024"], name) == [date(2024, month, 1) for month in (12, 10, 1)]


def test_day_and_month_order_is_decided_by_the_whole_column():
    assert values("date", ["01/02/2024", "12/31/2024"]) == [date(2024, 1, 2), YEAR_END]
    assert values("date", ["01/02/2024", "31/12/2024"]) == [date(2024, 2, 1), YEAR_END]
    assert values("date", ["01/01/2024"]) == [date(2024, 1, 1)]


def test_a_short_year_is_past_for_the_rows_own_date_and_future_for_others():
    assert values("date", ["31-Dec-98"], "date") == [date(1998, 12, 31)]
    assert values("date", ["31-Dec-55"], "period_end") == [date(2055, 12, 31)]


def test_quarters_and_years_are_refused_where_they_could_be_fiscal():
    assert "fiscal" in refusal(*one_column("date", ["2024Q1"]), calendar="year_end_month = 10")


def test_a_valuation_on_the_last_business_day_is_the_months():
    # A Friday before a weekend, the Thursday before Good Friday, and the Friday before a holiday on the Monday.
    found = values("valuation", ["2023-12-29", "2024-03-28", "2024-09-27"])
    assert found == [date(2023, 12, 31), date(2024, 3, 31), date(2024, 9, 30)]


def test_good_friday_agrees_with_dateutil():
    for year in range(1910, 2200):
        thursday = easter(year) - timedelta(3)
        if thursday.month == 3:
            assert (as_month_end(thursday).day == 31) == (thursday.day >= 27), year
