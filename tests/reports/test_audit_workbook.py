"""LibreOffice recalculates the audit workbook from its formulas alone."""

from datetime import date

import openpyxl
import pytest

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.reports.audit.workbook import audited_group, write_audit
from ifrs17_pipeline.warehouse.query import reading
from tests.reports.books import CLOSES, FORMULA, SCRIPT, foreign_book, mixed_book

PAA, ONEROUS = ("motor-2020", CLOSES[-1]), (FORMULA, CLOSES[-1])
AUDITED = [
    PAA,
    ONEROUS,
    ("motor-2020", CLOSES[0]),
    ("motor-2021", date(2021, 9, 30)),
    (FORMULA, date(2021, 3, 31)),
    (SCRIPT, date(2021, 12, 31)),
    ("quota", CLOSES[-1]),
    ("open", date(2021, 6, 30)),
]


def audit(root, group, day, path, change=None):
    """The workbook, saved again by openpyxl, which keeps formulas and drops their values."""
    book = Book(root)
    with reading(root) as database:
        write_audit(book, database, audited_group(database, day, group), None, path)
    workbook = openpyxl.load_workbook(path)
    if change:
        change(workbook["Curves"])
    workbook.save(path)
    return path


def results(workbook):
    """The workbook's own figures, by section and name."""
    found, section = {}, None
    for first, name, figure, *_ in workbook["Results"].iter_rows(values_only=True):
        if figure == "Workbook":
            section = found.setdefault(first, {})
        elif figure is not None and section is not None:
            section[(first, name) if first else name] = figure
    return found


def about(workbook):
    return [row for row in workbook["About"].iter_rows(values_only=True) if row[0]]


def setting_rate(curve, term, rate):
    def change(sheet):
        [column] = [cell.column for cell in sheet[3] if cell.value == curve]
        sheet.cell(4 + term, column).value = rate

    return change


def assert_matches_the_warehouse(workbook, closed, group, day):
    found, where = results(workbook), {"group_id": group, "valuation_date": day}
    balances = closed.table("component_balances", **where).row(0, named=True)
    balances["carrying_amount"] = closed.total("balances", "carrying_amount", **where)
    assert found["Closing balances"] == pytest.approx({n: balances[n] for n in found["Closing balances"]}, abs=0.005)
    ledger = {
        (c, s): amount for c, s, amount in closed.table("movements", **where)["component", "step", "amount"].rows()
    }
    assert ledger
    assert found["Movements in the period"] == pytest.approx(
        dict.fromkeys(found["Movements in the period"], 0) | ledger, abs=0.005
    )
    for (liability, kind), figure in found.get("Insurance finance", {}).items():
        assert figure == pytest.approx(closed.total("ifie", kind, liability=liability, **where), abs=0.005)
    for line, figure in found.get("Statement lines", {}).items():
        assert figure == pytest.approx(closed.total("statements", line=line, **where), abs=0.005)
    assert ("Agrees to the cent", "Yes") in about(workbook)


@pytest.fixture(scope="module")
def recalculated(mixed, libreoffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("audits")
    wanted = {key: (*key, None) for key in AUDITED} | {
        "one rate": (*PAA, setting_rate(f"risk_free {CLOSES[-1]}", 12, 0.2)),
        "locked-in shift": (SCRIPT, date(2021, 12, 31), setting_rate("risk_free 2021-01-31", 0, 0.01)),
        "onerous shift": (*ONEROUS, setting_rate("risk_free 2020-12-31", 0, 0.01)),
    }
    paths = [
        audit(mixed.root, g, day, folder / f"{n}.xlsx", change) for n, (g, day, change) in enumerate(wanted.values())
    ]
    return dict(zip(wanted, libreoffice(*paths), strict=True))


@pytest.mark.process
@pytest.mark.parametrize(("group", "day"), AUDITED)
def test_formulas_alone_match_the_warehouse_to_the_cent(recalculated, mixed, group, day):
    assert_matches_the_warehouse(recalculated[group, day], mixed, group, day)
    assert not [row for row in about(recalculated[group, day]) if "would not give" in str(row[1])]


@pytest.mark.process
def test_the_two_main_groups_are_what_they_claim_and_wholly_live(recalculated):
    assert abs(results(recalculated[PAA])["Insurance finance"]["lic", "rate_change_oci"]) > 100
    assert results(recalculated[ONEROUS])["Closing balances"]["loss_component"] > 100_000
    for key in (PAA, ONEROUS):
        assert about(recalculated[key])[-1][0] == "Opening balances"


@pytest.mark.process
def test_changing_one_rate_moves_the_value_and_oci_by_the_hand_calculation(recalculated, mixed):
    group, day = PAA
    flows = mixed.table("discounted_claims", group_id=group, valuation_date=day, term_months=12.0)
    change = flows["amount"].sum() / 1.2 - flows["present_value"].sum()
    before, after = results(recalculated[PAA]), results(recalculated["one rate"])
    assert change < -1000
    assert after["Closing balances"]["lic_pv"] - before["Closing balances"]["lic_pv"] == pytest.approx(change)
    oci = [each["Insurance finance"]["lic", "rate_change_oci"] for each in (before, after)]
    assert oci[1] - oci[0] == pytest.approx(1.05 * change)
    assert ("Agrees to the cent", "No") in about(recalculated["one rate"])


@pytest.mark.process
def test_shifting_the_locked_in_curve_moves_the_csm_and_the_loss_component(recalculated):
    before, after = results(recalculated[SCRIPT, date(2021, 12, 31)]), results(recalculated["locked-in shift"])
    assert after["CSM roll-forward"]["csm_accretion"] > 1.2 * before["CSM roll-forward"]["csm_accretion"] > 0
    assert after["Closing balances"]["csm"] > before["Closing balances"]["csm"] + 10_000
    losses = [results(recalculated[key])["Closing balances"]["loss_component"] for key in (ONEROUS, "onerous shift")]
    assert abs(losses[1] - losses[0]) > 1000


@pytest.mark.process
def test_a_foreign_group_with_a_manual_adjustment_on_the_period_basis(tmp_path, libreoffice):
    closed, day = foreign_book(tmp_path), date(2021, 6, 30)
    [workbook] = libreoffice(audit(tmp_path, "us-2019", day, tmp_path / "audit.xlsx"))
    assert_matches_the_warehouse(workbook, closed, "us-2019", day)
    assert ("Results", "These movements are values: exchange_differences.") in about(workbook)
    assert "=2+2" in [cell.value for row in workbook["manual_adjustments 2021-06"] for cell in row]


def test_figures_that_changed_inputs_no_longer_give_are_listed_as_values(tmp_path):
    mixed_book(tmp_path, basis="period")
    projections = tmp_path / "inputs" / "projections.csv"
    projections.write_text(projections.read_text().replace("3600000.0", "3700000.0"))
    workbook = openpyxl.load_workbook(audit(tmp_path, FORMULA, date(2021, 6, 30), tmp_path / "audit.xlsx"))
    [caveat] = [text for sheet, text in about(workbook) if "would not give" in str(text) and "06" in sheet]
    cells = {row[0]: row[3] for row in workbook["gma_workings 2021-06"].iter_rows(values_only=True)}
    assert "remaining_claims" in caveat
    assert cells["remaining_claims"] == 3_600_000 * 30 / 36
    assert cells["unwinding"].startswith("=")
