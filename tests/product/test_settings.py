"""The settings file, and the calendar that it sets."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.support import settings_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (settings_text(defaults='unwindng = "spot"'), "defaults.unwindng is not a setting. Did you mean 'unwinding'"),
        (
            settings_text(rest="[portfolios.auto]\nocci = true"),
            "portfolios.auto.occi is not a setting. Did you mean 'oci'",
        ),
        (settings_text(rest="[portfolio.auto]"), "Did you mean 'portfolios'"),
        (settings_text(defaults="risk_adjustment = 6"), "write 0.06 for 6%"),
        (settings_text(rest="[curves.own]\nconstant = 0.5"), "write 0.005 for 0.5%"),
        (settings_text(rest="[curves.own]\nconstant = nan"), "curves.own.constant is nan"),
        (settings_text(defaults='timing = "middle"'), "defaults.timing is 'middle'"),
        (settings_text(rest='[portfolios.auto]\nlic_curve = "iliquid"'), "Did you mean 'illiquid'"),
        (settings_text(transition="2022-01-01"), "give the 31 December before it"),
        (settings_text(defaults="risk_adjustment = 6%"), "line 10"),
        ('[entity]\nname = "No calendar"', "calendar is required"),
        (
            settings_text(rest='[portfolios.a]\nsegments = ["x"]\n[portfolios.b]\nsegments = ["x"]'),
            "'x' is listed by two portfolios",
        ),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(text, message):
    with pytest.raises(InputError, match=f"ifrs17.toml: .*{message}"):
        parse_settings(text)


def test_a_bad_default_is_reported_once_however_many_portfolios_inherit_it():
    with pytest.raises(InputError) as refused:
        parse_settings(settings_text(defaults="oci = 7", rest="[portfolios.a]\n[portfolios.b]"))
    assert len(refused.value.problems) == 1


def test_a_portfolio_inherits_what_it_does_not_set():
    settings = parse_settings(settings_text(defaults='oci = true\ntiming = "end"', rest="[portfolios.a]\noci = false"))
    assert (settings.policy("a").oci, settings.policy("a").timing, settings.policy("other").oci) == (False, "end", True)


def test_closes_follow_the_financial_year_from_a_transition_between_period_ends():
    calendar = parse_settings(settings_text("2021-12-31", "quarterly", "year_end_month = 10")).calendar.dates
    closes = calendar.closes(date(2023, 2, 15))
    assert [f"{day:%y-%m}" for day in closes] == ["21-12", "22-01", "22-04", "22-07", "22-10", "23-01"]
    assert [calendar.previous(day) for day in closes] == [None, *closes[:-1]]
    assert [calendar.opening(day) for day in closes] == [None, *[date(2021, 12, 31)] * 4, date(2022, 10, 31)]
