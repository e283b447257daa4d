"""A result is keyed by the settings that it really read."""

import copy
from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.settings.parsing import parse_settings
from ifrs17_pipeline.settings.watching import SettingHashes, watched
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import CLOSES, edit, small_book
from tests.support import Closed, settings_text

DAY = date(2021, 12, 31)
SETTINGS = settings_text(
    defaults="oci = true",
    rest="""
    [portfolios.motor]
    risk_adjustment = 0.05
    [curves.liquid]
    constant = 0.001
    [[curves.liquid.changes]]
    effective = 2023-01-31
    constant = 0.002
    """,
)
EDITS = {
    "own choice": ("0.05", "0.06"),
    "default": ("oci = true", "oci = false"),
    "default written out": ("oci = true", 'oci = true\nmodel = "paa"'),
    "new portfolio": ("[curves.liquid]", "[portfolios.home]\n[curves.liquid]"),
    "curve": ("0.001", "0.003"),
    "later curve": ("0.002", "0.004"),
    "name": ("Test", "Other"),
    "currency": ("[calendar]", 'currency = "USD"\n[calendar]'),
}
POLICIES = {"own choice", "default", "default written out", "new portfolio"}
ROWS = pl.DataFrame({"portfolio": ["motor", "home"]})


@pytest.mark.parametrize(
    ("read", "noticed"),
    [
        (lambda s: s.with_policy(ROWS, "risk_adjustment"), {"own choice"}),
        (lambda s: s.policy("motor").oci, {"default"}),
        (lambda s: [policy.risk_adjustment for policy in s.portfolios.values()], {"own choice", "new portfolio"}),
        (lambda s: s.currency_column(), {"currency"}),
        (lambda s: s.curves_at(DAY), {"curve"}),
        (lambda s: s.reference_curves_at(DAY), {"curve"}),
        (lambda s: s.curves["liquid"].changes, {"curve", "later curve"}),
        (lambda s: s.model_copy(update={"calendar": s.calendar}).defaults.oci, {"default"}),
        (lambda s: copy.copy(s.defaults).model_copy(update={"model": "gma"}).oci, {"default"}),
        (lambda s: s.defaults.model_fields_set, POLICIES),
        (lambda s: s.defaults == s.policy("motor"), POLICIES),
        (lambda s: dict(s.entity), {"name", "currency"}),
        (lambda s: hash(s.entity), {"name", "currency"}),
        (lambda s: copy.deepcopy(s.entity), {"name", "currency"}),
        (lambda s: s.model_dump(), set(EDITS)),
    ],
)
def test_whatever_way_a_setting_is_read_its_change_is_noticed_and_no_other(read, noticed):
    settings, used = parse_settings(SETTINGS), set()
    read(watched(settings, used))
    before = SettingHashes(settings).of(used)
    after = {name: SettingHashes(parse_settings(SETTINGS.replace(*each))).of(used) for name, each in EDITS.items()}
    assert {name for name in EDITS if after[name] != before} == noticed


def test_one_portfolios_setting_recomputes_nothing_upstream_of_its_measurement(tmp_path):
    root = small_book(tmp_path, rest="[portfolios.motor]\nrisk_adjustment = 0.05")
    Closed(root, CLOSES[1], publish=True)
    edit(root, "ifrs17.toml", "0.05", "0.06")
    engine = Engine(Book(root), stages(), Warehouse(root).store)
    standing = {stage.name for stage in engine.stages_at(CLOSES[1]) if engine.is_computed(stage, CLOSES[1])}
    assert standing >= {"market_quotes", "curves", "locked_in_curves", "claim_reserves", "discounted_cash_flows"}
    assert not standing & {"claims_ifie", "balances", "statements"}
