"""The command line, as a user meets it."""

import csv
import io
import json
import tomllib

import pytest

from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.support import SHARED, flat_market, ifrs17, needs_shared, settings_text, sql, write_book

pytestmark = pytest.mark.process

EVERY_ROW = "SELECT * FROM statements ORDER BY ALL"


def small_book(root):
    market = flat_market(0.05, "2020-12-31", "2022-12-31", 12)
    settings = settings_text(defaults='timing = "end"')
    return write_book(root, settings, market=market, claims=bullet_claims(), patterns=BULLET_PATTERN)


def test_a_close_is_repeatable_and_a_failed_one_changes_nothing(tmp_path, cli):
    root = small_book(tmp_path / "l'année [1] 100%")
    first = ifrs17("run", root, "--month", "2021-12")
    assert first.returncode == 0, first.stderr
    assert "(45)" in first.stdout  # 1000 / 1.05 − 1000 / 1.05²
    assert "DEBUG" not in first.stdout + first.stderr
    published = sql(root, EVERY_ROW)

    cli("run", root, "--month", "2021-12")
    assert sql(root, EVERY_ROW) == published

    claims = root / "inputs/claims.csv"
    lines = claims.read_text().splitlines()
    claims.write_text("\n".join([lines[0], lines[1].replace("1000", "900"), "2021-12-31,auto,2021,0,5"]))
    failed = cli("run", root, status=2)
    assert "inputs/claims.csv, row 2, column unpaid" in failed.err
    assert sql(root, EVERY_ROW) == published

    query = "SELECT valuation_date, sum(lic_pv) AS lic_pv FROM balances GROUP BY ALL ORDER BY 1"
    header, *rows = csv.reader(io.StringIO(cli("query", root, query, "--format", "csv").out))
    assert header == ["valuation_date", "lic_pv"]
    assert [float(value) for _, value in rows] == pytest.approx([1000 / 1.05**2, 1000 / 1.05], rel=1e-14)
    assert json.loads(cli("query", root, query, "--format", "json").out)[0]["valuation_date"] == "2020-12-31"
    assert sql(root, "SELECT count(*) > 0, bool_and(length(run_id) = 36) FROM lineage") == [(True, True)]
    assert sql(root, "SELECT count(*) FROM checks WHERE name = 'reconciles' AND passed") == [(1,)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "{}/absent"], "has no ifrs17.toml"),
        (["run", "{}", "--month", "2021-13"], "is not a month"),
        (["run", "{}", "--month", "2021-06"], "no close in 2021-06"),
        (["run", "{}", "--month", "2021-12", "--to", "2022-12"], "not both"),
        (["query", "{}", "SELECT 1"], "has no results yet"),
        (["init", "{}"], "is not empty"),
        (["demo", "{}"], "is not empty"),
    ],
)
def test_bad_usage_exits_with_status_2(tmp_path, arguments, message, cli):
    done = cli(*(argument.format(small_book(tmp_path)) for argument in arguments), status=2)
    assert done.out == ""
    assert message in done.err


def test_init_writes_settings_that_load_and_a_template_for_each_input(tmp_path, cli):
    cli("init", tmp_path, "--name", 'L\'Étoile "Nord"')
    text = (tmp_path / "ifrs17.toml").read_text(encoding="utf-8")
    assert parse_settings(text).entity.name == 'L\'Étoile "Nord"'
    assert {path.stem for path in tmp_path.glob("*/*.csv")} == set(catalog.inputs())

    # Every default shown can be switched on as it stands, and then changes nothing.
    fixed_tables = [table for table in text.split("\n\n") if "\n[" in table]
    lines = "\n".join(fixed_tables).splitlines()
    switched_on = "\n".join(line.removeprefix("# ") for line in lines if not line.endswith("= ..."))
    assert tomllib.loads(switched_on)["defaults"]["unwinding"] == "constant"
    shown, defaults = (parse_settings(each) for each in (switched_on, text))
    assert shown.model_dump(exclude={"inputs"}) == defaults.model_dump(exclude={"inputs"})
    assert all(each.model_dump() == type(each)().model_dump() for each in shown.inputs.values())


@needs_shared
def test_the_readme_closes_real_data(tmp_path, cli):
    data = SHARED / "data"
    market, claims = data / "boc_zero_curves_1997_2015.csv", data / "cas_schedule_p_1998_2007.csv.gz"
    options = ["--transition-date", "2006-12-31", "--frequency", "annual", "--curve", "risk_free"]
    cli("init", tmp_path, *options, "--market", market, "--claims", claims)
    cli("run", tmp_path, "--to", "2007-12")
    [(undiscounted, value)] = sql(
        tmp_path, "SELECT sum(lic_undiscounted), sum(lic_pv) FROM balances WHERE valuation_date = '2007-12-31'"
    )
    source = "SELECT sum(IncurredLosses - CumPaidLoss) FROM read_csv(?) WHERE DevelopmentYear = 2007"
    assert undiscounted == pytest.approx(sql(tmp_path, source, str(claims))[0][0])
    assert 0.8 * undiscounted < value < undiscounted
