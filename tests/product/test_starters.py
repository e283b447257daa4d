"""`ifrs17 init --kind` writes a small book that closes as it stands."""

import pytest
from click.testing import CliRunner

from ifrs17_pipeline.cli.query import query
from ifrs17_pipeline.cli.start import init
from tests.support import Closed

QUARTERS_FROM_JUNE = ["--transition-date", "2023-06-30", "--frequency", "quarterly", "--curve", "illiquid"]


def started(root, kind, *options):
    done = CliRunner().invoke(init, [str(root), "--kind", kind, *options])
    assert done.exit_code == 0, done.output
    assert len((root / "ifrs17.toml").read_text(encoding="utf-8").splitlines()) < 30
    closed = Closed(root)
    assert closed.warnings() == {}
    return closed


def test_the_property_and_casualty_sample_earns_its_premium_by_day(tmp_path):
    book = started(tmp_path, "property-casualty", "--frequency", "annual")
    # P-1 and its endorsement have run out. P-2 has covered 275 of its 365 days.
    assert book.total("statements", line="insurance_revenue") == pytest.approx(12600 + 9000 * 275 / 365)


def test_the_samples_move_with_the_transition_date(tmp_path):
    book = started(tmp_path, "property-casualty", *QUARTERS_FROM_JUNE)
    assert str(book.closes[-1]) == "2024-06-30"
    assert book.total("balances", "lic_undiscounted", valuation_date="2024-06-30") == pytest.approx(2500 + 2 * 2000)


def test_the_life_sample_has_a_margin(tmp_path):
    book = started(tmp_path, "life", "--frequency", "annual")
    # Before discounting it is 3 × (10,000 − 7,000 − 600 − 400) − 2,000.
    assert book.total("gma_workings", "new_csm") == pytest.approx(4000, rel=0.1)


def test_the_curves_sample_builds_the_reference_curves_and_one_more(tmp_path):
    curves = started(tmp_path, "curves", "--frequency", "annual").table("curves", valuation_date="2021-12-31")
    ten_years = dict(curves.filter(term_months=120).select("curve", "spot_rate").rows())
    premiums = {"risk_free": 0, "liquid": 0.9 * 0.005, "illiquid": 0.7 * 0.013 + 0.005, "own": 0.75 * 0.0124}
    assert ten_years == pytest.approx({name: 0.034 + premium for name, premium in premiums.items()})


def test_every_command_names_the_sample_rows_that_are_left(tmp_path):
    CliRunner().invoke(init, [str(tmp_path), "--kind", "life"])
    (tmp_path / "inputs" / "groups.csv").write_text("group_id,portfolio,recognition_date,coverage_end\n")
    said = CliRunner().invoke(query, [str(tmp_path), "SELECT 1"]).stderr
    assert "sample rows are still in inputs/actuals.csv, inputs/market.csv, inputs/projections.csv." in said
