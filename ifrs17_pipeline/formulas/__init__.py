"""Figures that are declared once, and the forms that are generated from them.

It holds arithmetic, comparison, choice and present values. Allocation, bootstrapping and simulation stay functions.
"""

from ifrs17_pipeline.formulas.figures import (
    PV,
    Basis,
    Carried,
    Figure,
    Flows,
    Given,
    Line,
    Setting,
    adds,
    closes,
    reduces,
)
from ifrs17_pipeline.formulas.sources import Rows, Traced, Trail, Used
from ifrs17_pipeline.formulas.terms import Operand, Term, greatest, is_known, least, ratio, total, when
from ifrs17_pipeline.formulas.workings import Entries, Model, Stored, Workings

__all__ = [
    "PV",
    "Basis",
    "Carried",
    "Entries",
    "Figure",
    "Flows",
    "Given",
    "Line",
    "Model",
    "Operand",
    "Rows",
    "Setting",
    "Stored",
    "Term",
    "Traced",
    "Trail",
    "Used",
    "Workings",
    "adds",
    "closes",
    "greatest",
    "is_known",
    "least",
    "ratio",
    "reduces",
    "total",
    "when",
]  # fmt: skip
