import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.pack.rounding import Rounder

AMOUNT = st.one_of(st.just(0.0), st.integers(-(10**10), 10**10).map(lambda cents: cents / 100))
LINES = st.lists(st.lists(AMOUNT, min_size=3, max_size=3), min_size=1, max_size=5)


def column(*amounts):
    table = Exhibit("", [""])
    table.total("", [row for amount in amounts for row in table.line("", [amount])])
    return table


def test_the_total_is_nearest_and_the_part_that_loses_least_gives_way():
    assert Rounder(1).table(column(1.4, 2.45, 3.3)) == [[1], [3], [3], [7]]


def test_a_figure_reads_the_same_in_a_later_table():
    rounder = Rounder(1)
    rounder.table(column(1.4, 2.45, 3.3))
    assert rounder.table(column(1.3, 1.15)) == [[2], [1], [3]]
    assert rounder.figure(-2.45) == -3


def test_a_stated_total_that_its_parts_do_not_come_to_is_an_error():
    table = Exhibit("Income", [""])
    with pytest.raises(CloseError, match="Income"):
        table.stated("Profit", [3.01], table.line("", [1.0]) + table.line("", [2.0]))


@settings(max_examples=40)
@given(LINES, LINES, st.sampled_from([1, 1000]))
def test_nested_totals_add_down_and_across_and_no_figure_moves_a_whole_unit(first, second, unit):
    table = Exhibit("", ["a", "b", "c", "total"], adds_across=True)
    subtotal = table.total("", [row for values in first for row in table.line("", values, always=True)])
    table.total("", subtotal + [row for values in second for row in table.line("", values, always=True)])
    whole = Rounder(unit).table(table)
    for total, parts in table.sums:
        assert whole[total] == [sum(whole[part][n] for part in parts) for n in range(4)]
    for row, shown in zip(table.rows, whole, strict=True):
        assert sum(shown[:3]) == shown[3]
        assert all(abs(figure - value / unit) < 1 for figure, value in zip(shown, row.values, strict=True))


def test_a_note_keeps_the_figures_already_shown_though_another_line_gives_a_further_unit():
    rounder = Rounder(1)
    assert rounder.table(column(10.4, 20.4)) in ([[10], [21], [31]], [[11], [20], [31]])
    assert [rounder.figure(amount) for amount in (7.45, 5.45)] == [7, 5]
    # 30.8 − 7.45 − 5.45 = 17.9, and 31 − 7 − 5 = 19.
    assert rounder.table(column(7.45, 5.45, 17.9)) == [[7], [5], [19], [31]]


def test_two_sums_of_the_same_rows_are_one_figure():
    rounder = Rounder(1)
    [[first], _, _] = rounder.table(column(4_000_000_000.45, 0.4))
    assert rounder.figure(4_000_000_000.45 + 2e-6) == first == 4_000_000_001
