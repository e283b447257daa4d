"""The kinds of figure in a model's workings: calculated, given, carried forward, chosen, and discounted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from ifrs17_pipeline.formulas.sources import Source
from ifrs17_pipeline.formulas.terms import Named, Operand, Term, expression, term
from ifrs17_pipeline.formulas.writing import in_words
from ifrs17_pipeline.schemas.base import Column, Kind
from ifrs17_pipeline.schemas.postings import Step


@dataclass(frozen=True)
class Post:
    """A figure's place in the ledger: a movement of a component or, with no step, its closing balance."""

    component: str
    step: Step | None
    sign: int


def adds(component: str, step: Step) -> Post:
    return Post(component, step, 1)


def reduces(component: str, step: Step) -> Post:
    return Post(component, step, -1)


def closes(component: str, sign: int = 1) -> Post:
    return Post(component, None, sign)


Posts = Post | Sequence[Post] | None


@dataclass(frozen=True)
class Flows:
    """Kinds of cash flow that are added up, each with its sign."""

    name: str
    words: str
    signs: Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Basis:
    """Which cash flows are valued, on which curve and at which date. `valuation` has the kinds, and calculates them."""

    name: str
    description: str


@dataclass(eq=False)
class Figure(Named):
    """One column of a model's workings. Make one with `Line`, `Given`, `Carried`, `Setting` or `PV`."""

    description: str = ""
    kind: Kind | None = None
    cites: str = ""
    posts: Posts = None
    optional: bool = False
    before: float | bool | None = None
    calculation: Term | None = None
    sources: Sequence[Source] = ()
    carries: str | None = None
    is_setting: bool = False
    basis: Basis | None = None
    flows: Flows | None = None
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        if hasattr(self, "_owner") and name != self.name:
            raise TypeError(f"{name} is {self.name} under another name. Write Line({self.name}).")
        self.name, self._owner = name, owner

    @property
    def formula(self) -> Term:
        """A line's own formula, for the line that replaces it to build on."""
        if self.calculation is None:
            raise TypeError(f"{self.name} has no formula")
        return self.calculation

    @property
    def paragraph(self) -> str:
        """What it cites, in full: `44(b)` stands for a paragraph of IFRS 17."""
        several = "s" * any(word in self.cites for word in (" and ", " to ", ","))
        own = self.cites.startswith(("CIA", "IFRS", "IAS")) or not self.cites
        return self.cites if own else f"IFRS 17 paragraph{several} {self.cites}"

    @property
    def ledger(self) -> Sequence[Post]:
        return [self.posts] if isinstance(self.posts, Post) else self.posts or ()

    @property
    def column(self) -> Column:
        formula = f"= {in_words(self.calculation)}." if self.calculation is not None else ""
        words = " ".join(filter(None, [self.description, formula, self.cites and f"({self.paragraph})"]))
        return Column(self.kind or "amount", words, optional=self.optional, default=self.before, in_workings=True)

    @property
    def expression(self) -> pl.Expr:
        if self.calculation is not None:
            return expression(self.calculation)
        if self.basis is None:
            return pl.col(self.name)
        if self.flows is None:
            return pl.col(self.basis.name)
        first, *rest = (sign * pl.col(f"{self.basis.name}_{flow}") for flow, sign in self.flows.signs.items())
        return sum(rest, first)

    def in_place_of(self, replaced: "Figure") -> "Figure":
        """With the description, kind and place in the ledger of the figure that it replaces, unless it has its own."""
        return replace(
            self,
            description=self.description or replaced.description,
            kind=self.kind or replaced.kind,
            posts=replaced.posts if self.posts is None else self.posts,
            before=replaced.before if self.before is None else self.before,
        )


def Line(
    formula: Operand,
    description: str = "",
    cites: str = "",
    *,
    kind: Kind | None = None,
    posts: Posts = None,
    optional: bool = False,
    before: float | bool | None = None,
) -> Figure:
    """A figure that follows from others. `before` is its value in closes from a release that did not have it."""
    return Figure(description, kind, cites, posts, optional, before, calculation=term(formula))


def Given(
    description: str,
    *sources: Source,
    cites: str = "",
    kind: Kind | None = None,
    posts: Posts = None,
    optional: bool = False,
    before: float | bool | None = None,
) -> Figure:
    """A column that the frame brings. With no source it rests on no input row, as the close's date does not."""
    return Figure(description, kind, cites, posts, optional, before, sources=sources)


def Carried(
    closing: str, description: str, *sources: Source, kind: Kind | None = None, before: float | None = None
) -> Figure:
    """A column that the frame brings, which was the figure `closing` at the opening date.

    The sources are those of the amount with which it opens at transition.
    """
    return Figure(description, kind, before=before, sources=sources, carries=closing)


def Setting(description: str, kind: Kind = "flag", before: float | bool | None = None) -> Figure:
    """The portfolio's setting of this name."""
    return Figure(description, kind, before=before, is_setting=True)


def PV(
    basis: Basis,
    flows: Flows | str | None = None,
    description: str = "",
    *,
    cites: str = "",
    kind: Kind | None = None,
    posts: Posts = None,
    optional: bool = False,
    before: float | None = None,
) -> Figure:
    """The value of some cash flows on a basis. It may stand inside a formula, where it is named after the two."""
    if isinstance(flows, str):
        flows = Flows(flows, flows.replace("_", " ").capitalize(), {flows: 1})
    name = f"{basis.name}_{flows.name}" if flows else basis.name
    words = description or (f"{flows.words}. {basis.description}" if flows else basis.description)
    return Figure(words, kind, cites, posts, optional, before, basis=basis, flows=flows, name=name)
