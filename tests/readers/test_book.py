"""A book's inputs together: repeats, references, names, unread files, hashes and `ifrs17 validate`."""

import hashlib
import json
import os
from datetime import date

import polars as pl
import pytest
from click.testing import CliRunner

from ifrs17_pipeline.cli.validate import validate
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake import files
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas import catalog
from tests.readers.files import ACTUALS, CLAIMS, GROUPS, PROJECTIONS, lay_out, parquet
from tests.support import flat_market, settings_text

AUTO = "2020-12-31,auto,2020,100,900\n"
HOME = "2020-12-31,home,2020,50,40\n"
G1 = {"groups.csv": GROUPS + "G1,life,2021-01-01,2030-12-31\n"}
PREMIUM = "2021-01-01,G1,premium,100\n"


@pytest.fixture
def book(tmp_path):
    return lambda inputs, rest="": Book(lay_out(tmp_path, inputs, rest))


def column(book, name, key):
    assert book.problems() == []
    return book.input(catalog.inputs()[name]).collect()[key].to_list()


def said(problems):
    return "\n".join(map(str, problems))


def test_a_row_repeated_in_another_file_counts_once_however_it_is_spelt(book):
    french = (CLAIMS + HOME).replace(",", ";") + "31/12/2020;auto;2020;100,00;900\n"
    twice = book({"claims/a.csv": CLAIMS + AUTO, "claims/b.csv": french})
    assert column(twice, "claims", "unpaid") == [900, 40]
    spec, day = catalog.inputs()["claims"], date(2020, 12, 31)
    once = twice.rows_hash(spec, day)
    assert book({"claims/b.csv": CLAIMS + HOME}).rows_hash(spec, day) == once


def test_conflicting_rows_name_both_places(book):
    found = book({"claims/a.csv": CLAIMS + HOME + AUTO, "claims/b.csv": CLAIMS + AUTO.replace("900", "901")})
    assert said(found.problems()).startswith(
        "inputs/claims/b.csv, row 2, column unpaid: 901 conflicts with 900 in inputs/claims/a.csv, row 3"
    )


def test_within_one_file_a_repeated_amount_is_an_error_and_a_repeated_fact_counts_once(book):
    assert column(book({"groups.csv": G1["groups.csv"] + "G1,life,2021-01-01,2030-12-31"}), "groups", "group_id") == [
        "G1"
    ]
    assert "row 3: it repeats row 2 of the same file" in said(book({"claims.csv": CLAIMS + AUTO + AUTO}).problems())


def test_equal_cash_is_real_but_a_repeated_file_is_not(book):
    cash = ACTUALS + PREMIUM * 2
    again = parquet(pl.read_csv(cash.encode(), try_parse_dates=True))
    found = book(G1 | {"actuals/a.csv": cash, "actuals/a (1).csv": cash, "actuals/a.parquet": again})
    assert column(found, "actuals", "amount") == [100, 100]
    assert found.warnings() == []
    overlapping = book({"actuals/b.csv": ACTUALS + PREMIUM + "2021-02-01,G1,claims,5\n"})
    assert column(overlapping, "actuals", "amount") == [100, 100, 100, 5]
    assert "also in inputs/actuals/a (1).csv. Both are counted" in said(overlapping.warnings())


def test_an_unknown_group_is_an_error_wherever_its_input_is_asked_for(book):
    found = book(G1 | {"actuals.csv": ACTUALS + PREMIUM + PREMIUM.replace("G1", "g 1") * 3})
    with pytest.raises(InputError, match=r"row 3, column group_id: 'g 1' is not in inputs/groups.*2 more.*mean 'G1'"):
        found.input(catalog.inputs()["actuals"])


def test_one_fault_neither_hides_nor_multiplies_others(book):
    cash = {"actuals.csv": ACTUALS + PREMIUM + "2021-01-01,G2,premium,abc\n"}
    bad_date = book(cash | {"groups.csv": GROUPS + "G1,life,soon,2030-12-31\n"}).problems()
    assert sorted(problem.column for problem in bad_date) == ["amount", "group_id", "recognition_date"]
    assert sorted(problem.file for problem in book({"groups.csv": ""}).problems()) == [
        "inputs/actuals.csv",
        "inputs/groups.csv",
    ]


def test_na_in_an_optional_reference_is_blank_unless_a_group_has_that_name(book):
    claims = {"claims.csv": CLAIMS.replace("\n", ",group_id\n") + AUTO.replace("\n", ",NA\n")}
    assert column(book(claims), "claims", "group_id") == [None]
    assert column(book({"groups.csv": G1["groups.csv"].replace("G1", "NA")}), "claims", "group_id") == ["NA"]


@pytest.mark.parametrize(
    ("inputs", "rest", "cause"),
    [
        ({"claims.csv": CLAIMS + AUTO + AUTO.replace("auto", "Au to")}, "", "from 'auto' in inputs/claims.csv, row 2"),
        ({"patterns.csv": "segment,age_months,cumulative_paid\nAuto,12,1\n"}, "", "'Auto' differs only in case"),
        ({}, '[portfolios.motor]\nsegments = ["AUTO"]', "from 'AUTO' in ifrs17.toml"),
        ({}, "[portfolios.Auto]\noci = true", "from 'Auto' in ifrs17.toml"),
        (G1, "[portfolios.Life]\noci = true", "column portfolio: 'life' differs"),
    ],
)
def test_names_that_differ_only_in_case_or_spacing_are_an_error(book, inputs, rest, cause):
    (problem,) = book({"claims.csv": CLAIMS + AUTO} | inputs, rest).problems()
    assert cause in str(problem)


def test_a_portfolio_may_be_named_like_a_segment_that_it_lists(book):
    found = book({"claims.csv": CLAIMS + AUTO}, '[portfolios.Auto]\nsegments = ["auto"]')
    assert found.problems() == found.warnings() == []


def test_unused_names_in_the_settings_and_a_segment_called_total_are_warnings(book):
    rest = '[portfolios.hmoe]\noci = true\n[portfolios.motor]\nsegments = ["auto", "moto"]'
    warnings = said(book({"claims.csv": CLAIMS + AUTO + HOME + HOME.replace("home", "Total")}, rest).warnings())
    assert all(text in warnings for text in ("Did you mean 'home'?", "segment 'moto'", "'Total' is read as a name"))


def test_files_that_nothing_reads_are_reported_and_litter_is_not(book):
    litter = dict.fromkeys(["claims/~$a.xlsx", "~$claims.xlsx", ".DS_Store", "claims/Thumbs.db"], "x")
    unread = dict.fromkeys(["budget.csv", "claims/old/a.csv", "claims/README.txt", "claims_2019.csv"], "x")
    found = book({"claims/a.csv": CLAIMS + AUTO} | litter | unread)
    assert found.problems() == []
    assert {problem.file for problem in found.warnings()} == {f"inputs/{name}" for name in unread}
    assert book({}, "".join(f'[inputs."{name}"]\nignore = true\n' for name in unread)).warnings() == []


@pytest.mark.parametrize("name", ["actual.csv", "actuals 2021.csv", "actuals/2021/jan.csv", "actuals.xls"])
def test_data_that_is_meant_for_an_input_with_no_other_file_is_an_error(book, name):
    assert [problem.file for problem in book({name: ACTUALS + PREMIUM}).problems()] == [f"inputs/{name}"]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("[inputs.claim]\ndash_is_zero = true", "Did you mean 'claims'?"),
        ('[inputs.claims]\ncolumns = { segmnet = "LOB" }', "Did you mean 'segment'?"),
        ('[inputs.claims]\nunits = { paid = "percent" }', "paid cannot be in percent"),
        ('[inputs."claims/*.xlsx"]\ndash_is_zero = true', "fits no file"),
    ],
)
def test_a_setting_for_reading_that_would_be_ignored_is_reported(book, rest, cause):
    found = book({"claims.csv": CLAIMS + AUTO}, rest)
    assert cause in said(found.problems() + found.warnings())


def test_a_pipe_or_a_broken_link_is_an_error_and_not_a_hang(book, tmp_path):
    (tmp_path / "inputs").mkdir()
    os.mkfifo(tmp_path / "inputs" / "claims.csv")
    (tmp_path / "inputs" / "groups.csv").symlink_to("nowhere")
    assert {problem.file for problem in book({}).problems()} == {"inputs/claims.csv", "inputs/groups.csv"}


def test_an_estimate_on_the_last_business_day_is_the_months_unless_that_would_reorder_it(book):
    groups = GROUPS + "".join(
        f"{g},life,{day},2030-12-31\n" for g, day in zip("ABC", ["2021"] * 2 + ["20231229"], strict=True)
    )
    dated = [("A", "2023-12-15"), ("A", "2023-12-29"), ("B", "2023-12-29"), ("B", "2023-12-31"), ("C", "2023-12-29")]
    rows = "".join(f"{day},{group},claims,2024-01,2024-01,5\n" for group, day in dated)
    found = book({"groups.csv": groups, "projections.csv": PROJECTIONS + rows})
    assert [day.day for day in column(found, "projections", "valuation_date")] == [15, 31, 29, 31, 29]


def test_a_column_that_cannot_show_its_order_takes_that_of_its_neighbours(book):
    found = book(G1 | {"projections.csv": PROJECTIONS + "12/31/2020,G1,claims,02/01/2021,02/28/2021,5\n"})
    assert column(found, "projections", "period_start") == [date(2021, 2, 1)]


def test_a_projection_past_the_limit_of_term_is_refused(book):
    found = book(G1 | {"projections.csv": PROJECTIONS + "2020-12-31,G1,claims,2021-01-01,2191-01-31,5\n"})
    assert "column period_end: 2191-01-31 is past the limit of 150 years" in said(found.problems())


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16", "utf-8-sig"])
def test_the_settings_may_be_in_any_usual_encoding(tmp_path, encoding):
    text = settings_text().replace("Test Insurance", "Société").replace("\n", "\r\n")
    (tmp_path / "ifrs17.toml").write_bytes(text.encode(encoding))
    assert Book(tmp_path).settings.entity.name == "Société"


def test_rows_and_hashes_stay_those_of_the_bytes_read(book, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "HELD_IN_MEMORY_BYTES", 0)
    monkeypatch.setattr("ifrs17_pipeline.intake.survey.FEW_ROWS", 0)
    first, second = (parquet(pl.read_csv((CLAIMS + row).encode(), try_parse_dates=True)) for row in (AUTO, HOME))
    found = book({"claims.parquet": first})
    settings = (tmp_path / "ifrs17.toml").read_bytes()
    assert found.problems() == []
    book({"claims.parquet": second, "groups.csv": GROUPS}, "# edited")
    assert column(found, "claims", "segment") == ["auto"]
    read = {"ifrs17.toml": settings, "inputs/claims.parquet": first}
    assert found.file_hashes == {name: hashlib.sha256(data).hexdigest() for name, data in read.items()}


def test_a_file_that_changes_between_its_hash_and_its_reading_is_refused(book):
    found = book({"claims.csv": CLAIMS + AUTO})
    assert "inputs/claims.csv" in found.file_hashes
    book({"claims.csv": CLAIMS + HOME})
    assert "it changed while the book was being read" in said(found.problems())


def validated(root, inputs, *flags, rest=""):
    lay_out(root, inputs, rest)
    before = sorted(root.rglob("*"))
    result = CliRunner().invoke(validate, [str(root), *flags], catch_exceptions=False)
    assert sorted(root.rglob("*")) == before
    return result


def market(last="2023-12-31"):
    return {"market.csv": pl.DataFrame(flat_market(0.03, "2020-12-31", last, 12)).write_csv()}


RUN_OFF = {
    "claims.csv": CLAIMS + "".join(f"{year}-12-31,auto,2020,100,900\n" for year in range(2020, 2024)),
    "patterns.csv": "segment,age_months,cumulative_paid\nauto,12,0.1\nauto,120,1\n",
}


def test_validate_passes_a_sound_book_and_shows_its_warnings(tmp_path):
    result = validated(tmp_path, RUN_OFF | market() | {"budget.csv": "x"})
    assert result.exit_code == 0
    assert "inputs/budget.csv\n    nothing reads this file" in result.stdout
    assert "in 4 closes, 2020-12-31 to 2023-12-31, from 14 rows of 3 inputs" in result.stdout


def test_validate_shows_the_warning_checks_of_the_close_once(tmp_path):
    result = validated(tmp_path, {"claims.csv": RUN_OFF["claims.csv"]} | market(), "--format", "json")
    about_patterns = [each for each in json.loads(result.stdout)["warnings"] if "pattern" in each["message"]]
    assert result.exit_code == 0
    assert len(about_patterns) == 1


def test_validate_lists_a_fault_of_the_close_once_beside_an_unrelated_fault_of_a_file(tmp_path):
    inputs = RUN_OFF | market("2020-12-31") | {"accounts.csv": ""}
    result = validated(tmp_path, inputs, "--format", "json")
    in_file, in_close = json.loads(result.stdout)["errors"]
    assert result.exit_code == 2
    assert in_file["file"] == "inputs/accounts.csv"
    assert "risk_free" in in_close["message"]
    assert "Likewise at 2 more dates" in in_close["message"]


def test_validate_gives_json_for_bad_settings_too(tmp_path):
    result = validated(tmp_path, {}, "--format", "json", rest="[calender]")
    assert (result.exit_code, json.loads(result.stdout)["errors"][0]["file"]) == (2, "ifrs17.toml")


def test_validate_caps_its_list_and_spells_out_control_characters(tmp_path):
    result = validated(
        tmp_path, market() | {f"claims/\x1b[31m{at}.csv": CLAIMS + "\x1b[2J,a,2020,1,1\n" for at in range(45)}
    )
    assert "... and 5 more files" in result.stderr
    assert "45 errors" in result.stderr
    assert "\\x1b[31m0.csv" in result.stderr
    assert "\\x1b[2J" in result.stderr
