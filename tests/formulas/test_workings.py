"""One declaration gives the calculation, the columns, the postings and the written forms."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ifrs17_pipeline.formulas import (
    PV,
    Basis,
    Carried,
    Flows,
    Given,
    Line,
    Model,
    Workings,
    adds,
    closes,
    greatest,
    least,
    ratio,
    reduces,
    when,
)  # fmt: skip
from ifrs17_pipeline.formulas.terms import Constant, apply, deciding, expression, value
from ifrs17_pipeline.formulas.writing import for_spreadsheet, in_words
from ifrs17_pipeline.schemas.coverage.steps import CSM_ACCRETION, CSM_RELEASE
from tests.formulas.reading import read_back

LOCKED = Basis("locked", "On the locked-in curve.")
NET = Flows("net", "Claims less premiums", {"claims": 1, "premium": -1})


class Margin(Workings):
    opening = Carried("closing", "The margin at the opening date.")
    rate = Given("The period's interest.", kind="number")
    share = Given("The period's share of the units.", kind="number")
    accretion = Line(opening * rate, "Interest.", "44(b)", posts=adds("csm", CSM_ACCRETION))
    before_release = Line(greatest(opening + accretion - PV(LOCKED, NET), 0), "After changes.", "44(c)")
    release = Line(before_release * share, "For service.", "44(e)", posts=reduces("csm", CSM_RELEASE))
    closing = Line(before_release - release, "At the close.", posts=closes("csm"))


class HeldMargin(Margin):
    applies_to = {"side": "held"}
    before_release = Line(Margin.opening + Margin.accretion - PV(LOCKED, NET), cites="66(c)")


MODEL = Model("margin", "A margin.", Margin, HeldMargin)
ROWS = pl.DataFrame({"portfolio": "p", "group_id": ["h", "i"], "side": ["held", "issued"]}).with_columns(
    opening=100.0, rate=0.1, share=0.25, locked_claims=200.0, locked_premium=50.0
)
A, B, C = Margin.opening, Margin.rate, Margin.share


def test_a_variant_replaces_a_line_in_every_formula_that_has_it():
    # 100 + 10 − 150 = −40: the issued margin stops at nil, and a quarter of the held one is released.
    assert MODEL.calculate(ROWS)["group_id", "release", "closing"].rows() == [("h", -10, -30), ("i", 0, 0)]


def test_the_table_and_the_postings_follow_from_the_lines():
    columns = MODEL.workings.columns
    assert columns["accretion"].description == "Interest. = opening × rate. (IFRS 17 paragraph 44(b))"
    assert "Where side is held: = opening + accretion − locked_net." in columns["before_release"].description
    assert MODEL.workings.violations(MODEL.calculate(ROWS).select(list(columns))) == []
    assert [(p.component, p.step.name) for _, p in MODEL.posts if p.step] == [
        ("csm", "csm_accretion"),
        ("csm", "csm_release"),
    ]
    assert MODEL.bases == [LOCKED]


def test_a_line_that_an_earlier_release_did_not_keep_is_worked_out_again():
    stored = MODEL.calculate(ROWS).with_columns(release=pl.lit(None, pl.Float64))
    assert MODEL.completed(stored).sort("group_id")["release"].to_list() == [-10, 0]


def test_an_operand_that_the_model_lacks_is_refused():
    class Partial(Workings):
        doubled = Line(2 * Margin.release)

    with pytest.raises(TypeError, match="doubled needs release"):
        Model("partial", "", Partial)


@pytest.mark.parametrize(
    ("formula", "words", "spreadsheet"),
    [
        (apply("negative", -A), "opening", "opening"),
        (-(A - B), "rate − opening", "rate-opening"),
        (A + -B * C, "opening − rate × share", "opening-rate*share"),
        (A / (B * C), "opening ÷ (rate × share)", "opening/(rate*share)"),
        (-(A**B), "−opening ^ rate", "-(opening^rate)"),
        (ratio(A, B + C), "opening ÷ (rate + share) if rate + share ≠ 0, otherwise 0",
         "IF(rate+share<>0,opening/(rate+share),0)"),
    ],
)  # fmt: skip
def test_formulas_are_written_as_a_person_would(formula, words, spreadsheet):
    assert (in_words(formula), for_spreadsheet(formula, str)) == (words, spreadsheet)


def test_only_the_figures_that_decide_a_value_count():
    row = {"opening": 5.0, "rate": 0.0, "share": 1.0}
    assert [figure.name for figure in deciding(A * B, row)] == ["rate"]
    assert [figure.name for figure in deciding(when(C > 0, B, A), row)] == ["share", "rate"]


def larger(parts):
    return st.one_of(
        st.builds(apply, st.sampled_from("+-*"), parts, parts),
        st.builds(apply, st.just("negative"), parts),
        st.builds(greatest, parts, parts),
        st.builds(least, parts, parts),
        st.builds(ratio, parts, parts),
        st.builds(lambda a, b, c: when((a < b) | ~(b >= c), a, c), parts, parts, parts),
    )


@given(
    st.lists(st.recursive(st.sampled_from([A, B, C, Constant(2), Constant(-3)]), larger, max_leaves=12), min_size=10),
    st.tuples(*[st.integers(-4, 4).map(float)] * 3),
)
def test_every_form_of_a_formula_has_the_same_value(formulas, values):
    row = dict(zip(("opening", "rate", "share"), values, strict=True))
    for formula in formulas:
        written = read_back(in_words(formula), row)
        assert value(formula, row) == pytest.approx(written)
        assert pl.DataFrame([row]).select(expression(formula)).item() == pytest.approx(written)
