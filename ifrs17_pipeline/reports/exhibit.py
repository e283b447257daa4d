"""A table as it is presented, on the page and in the workbook alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.problems import CloseError

Style = Literal["heading", "line", "subtotal", "total", "memo"]
Amounts = Sequence[float | None] | Floats
HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Row:
    label: str
    values: Floats
    """NaN where there is no figure."""
    style: Style
    key: str = ""
    texts: tuple[str, ...] = ()
    """In a table of text, its cells."""

    @property
    def adds(self) -> bool:
        return self.style not in ("heading", "memo")


@dataclass(eq=False)
class Exhibit:
    """Rows are added from the top. Each method returns its row as a list, so that a total's parts can be joined."""

    title: str
    header: list[str]
    paragraph: str = ""
    subtitle: str = ""
    note: str = ""
    kind: Literal["amount", "rate", "ratio", "text"] = "amount"
    adds_across: bool = False
    """Whether the last column is the sum of the others. It is then left out of the values given."""
    mark: str = ""
    """That its figures are not actual ones, in a report whose others are."""
    rows: list[Row] = field(default_factory=list)
    sums: list[tuple[int, list[int]]] = field(default_factory=list)
    """Each total's row, and the rows that add up to it."""
    differences: list[int] = field(default_factory=list)
    """The columns that are the first less the one before them."""
    gains: bool = True
    """Whether a positive difference is good news, and may be coloured so."""

    def compare_with(self, other: str, difference: str) -> None:
        self.header += [other, difference]
        self.differences.append(len(self.header) - 1)

    def words(self, label: str, *texts: str) -> None:
        self._add(Row(label, np.full(len(self.header), np.nan), "memo", texts=texts))

    def heading(self, label: str) -> None:
        self._drop_empty_heading()
        self.rows.append(Row(label, np.full(len(self.header), np.nan), "heading"))

    def line(self, label: str, values: Amounts, key: str = "", always: bool = False) -> list[int]:
        """A line, unless it is nil throughout."""
        figures = self._across(values)
        return self._add(Row(label, figures, "line", key)) if always or np.any(np.abs(figures) >= 1e-7) else []

    def opening(self, label: str, values: Amounts) -> list[int]:
        """A balance brought forward, which stands out like a total."""
        return self._add(Row(label, self._across(values), "total"))

    def memo(self, label: str, values: Amounts) -> None:
        """Figures that are part of no total, down or across."""
        self._add(Row(label, np.array(values, dtype=float), "memo"))

    def total(self, label: str, parts: list[int], style: Style = "total", key: str = "") -> list[int]:
        self._drop_empty_heading()
        added = self._add(Row(label, self._sum(parts), style, key))
        self.sums.append((added[0], parts))
        return added

    def stated(self, label: str, values: Amounts, parts: list[int], key: str = "", style: Style = "total") -> list[int]:
        """A total that the warehouse states, and that its parts must come to."""
        added = self.total(label, parts, style=style, key=key)
        self._agree(self.rows[-1], self._across(values))
        return added

    def given(self, label: str, values: Amounts, parts: list[int], key: str = "") -> list[int]:
        """A total whose parts may have blanks. In the first column, they must come to it."""
        added = self._add(Row(label, self._across(values), "total", key))
        if parts:
            self.sums.append((added[0], parts))
            if not np.isnan(self._sum(parts)[0]):
                self._agree(self.rows[-1], np.append(self._sum(parts)[0], self.rows[-1].values[1:]))
        return added

    def adds_up(self, total: int, parts: list[int]) -> list[int]:
        """The columns in which a sum holds: it does not where a part is blank."""
        agree = np.isclose(self.rows[total].values, self._sum(parts), rtol=1e-9, atol=self._tolerance)
        return [column for column in np.flatnonzero(agree).tolist() if column not in self.differences]

    def split(self, total: list[int], parts: list[int]) -> None:
        """Rows below a total that divide it in another way."""
        self._agree(self.rows[total[0]], self._sum(parts))
        self.sums.append((total[0], parts))

    def _agree(self, row: Row, values: Floats) -> None:
        if not np.allclose(row.values, values, rtol=1e-9, atol=self._tolerance, equal_nan=True):
            raise CloseError(f"{self.title}: {row.label} is {values}, but its parts come to {row.values}.")

    @property
    def _tolerance(self) -> float:
        return HALF_A_CENT if self.kind == "amount" else 1e-9

    def _sum(self, parts: Iterable[int]) -> Floats:
        return sum((self.rows[part].values for part in parts), np.zeros(len(self.header)))

    def _across(self, values: Amounts) -> Floats:
        figures = np.array(values, dtype=float)
        return np.append(figures, figures.sum()) if self.adds_across else figures

    def _add(self, row: Row) -> list[int]:
        self.rows.append(row)
        return [len(self.rows) - 1]

    def _drop_empty_heading(self) -> None:
        if self.rows and self.rows[-1].style == "heading":
            self.rows.pop()
