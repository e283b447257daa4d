"""Contracts that are modified, derecognised and recognised anew (IFRS 17 paragraphs 72 to 77)."""

from functools import partial

import pytest

from ifrs17_pipeline.problems import InputError
from tests.coverage.books import balance, line, small

approx = partial(pytest.approx, abs=1e-9)
HEADER = "date,original_group,new_group,equivalent_premium,additional_premium "
OLD = "2021-01-01,old,premium,2021-01-01,2021-01-01,1000,start 2021-01-01,old,claims,2021-01-01,2022-12-31,800,uniform "
NEW = "2021-12-31,new,premium,2021-12-31,2021-12-31,50,end 2021-12-31,new,claims,2022-01-01,2022-12-31,420,uniform "


def modified(model="gma", side="issued", **changes):
    """After a year, cover with 400 of claims left is widened to 420. It would sell for 520, and 50 is charged."""
    inputs = {
        "groups": f"""group_id,portfolio,recognition_date,coverage_end,side
                      old,first,2021-01-01,2022-12-31,{side} new,second,2021-12-31,2022-12-31,{side}""",
        "projections": OLD + NEW,
        "actuals": "2021-01-01,old,premium,1000 2021-12-31,new,premium,50",
        "derecognitions": "2021-12-31,old",
        "modifications": HEADER + "2021-12-31,old,new,520,50",
    }
    given = {name: rows for name, rows in (inputs | changes).items() if rows}
    return small(f'model = "{model}"', "2022-12-31", **given)


@pytest.mark.parametrize("model", ["gma", "paa"])
@pytest.mark.parametrize(
    ("side", "name", "sign"), [("issued", "insurance_revenue", 1), ("held", "reinsurance_result", -1)]
)
def test_the_new_contracts_are_measured_as_if_sold_at_the_equivalent_premium(model, side, name, sign):
    book = modified(model, side)
    # The old group gives up 470. Under the general model that is claims of 400, and a CSM of 200 + 400 − 470.
    assert line(book, name, group_id="old") == approx([sign * 530, 0])
    assert line(book, name, group_id="new") == approx([0, sign * 520])
    assert balance(book, "csm", group_id="new") == approx([sign * 100 * (model == "gma"), 0])
    assert book.total("movements", step="modification") == approx(0)


def test_some_of_a_groups_contracts_leave_it():
    half = "2021-12-31,old,claims,2022-01-01,2022-12-31,200,uniform "
    book = modified(projections=OLD + NEW + half, derecognitions="", modifications=HEADER + "2021-12-31,old,new,280,50")
    # Claims of 200 go for 230, so the CSM of 200 falls by 30 before half of it is released. The new group is onerous.
    assert balance(book, "csm", group_id="old") == approx([85, 0])
    assert book.total("new_groups", "loss", group_id="new") == approx(140)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"derecognitions": ""},
            "modifications.csv, row 2.*contracts leave old on 2021-12-31, but their cash flows do not",
        ),
        ({"modifications": HEADER + "2021-06-30,old,new,520,"}, "contracts enter new on 2021-06-30"),
        ({"modifications": HEADER + "2021-12-31,old,old,520,"}, "old cannot take the contracts of old"),
        ({"modifications": HEADER + "2020-12-31,old,new,520,"}, "not after transition"),
    ],
)
def test_a_modification_without_its_cash_flows_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        modified(**changes)
