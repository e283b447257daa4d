"""The bases of present values: which cash flows, on which curve, at which date. A model names one in `PV`."""

from dataclasses import dataclass
from typing import Literal

from ifrs17_pipeline.formulas import Basis, Flows

OUTFLOWS = Flows(
    "outflows",
    "Claims, maintenance and investment components",
    {"claims": 1, "maintenance": 1, "investment_component": 1},
)
NET_OUTFLOW = Flows(
    "net_outflow", "All cash flows, as a net outflow", {**OUTFLOWS.signs, "acquisition": 1, "premium": -1}
)
SERVICE = Flows(
    "service", "Claims, maintenance and risk adjustment", {"claims": 1, "maintenance": 1, "risk_adjustment": 1}
)


@dataclass(frozen=True, eq=False)
class Projected(Basis):
    """Remaining coverage. Reinsurance held is negative, except for its maintenance and its coverage units.

    The risk adjustment and coverage units are discounted only where the portfolio chooses.
    """

    estimates: Literal["opening", "new", "base", "each", "closing"]
    """The `base` ones are the opening estimate and the new contracts together."""
    window: Literal["joining", "in_force", "period", "after_close", "all"]
    """`in_force` is the part of the period for which an estimate was in force, and `all` runs from its start."""
    curve: Literal["locked_in", "current", "joining"] | None = None
    """`joining` is the current curve of the last month-end before new contracts join."""
    at: Literal["start", "incurred", "close"] = "close"
    part: Literal["whole", "interest", "financial"] = "whole"
    """Only its interest to the close on the locked-in curve, or only what financial changes add."""


OPENING = Projected(
    "opening",
    "The opening estimate, at the opening date, on the locked-in curve.",
    "opening",
    "all",
    "locked_in",
    "start",
)
NEW = Projected("new", "New contracts as they join, on that month's current curve.", "new", "all", "joining", "start")
NEW_LOCKED = Projected(
    "new_locked", "New contracts as they join, on the locked-in curve.", "new", "all", "locked_in", "start"
)
NEW_INTEREST = Projected(
    "new_interest",
    "Interest on new contracts' first value, to the close, on the locked-in curve.",
    "new",
    "all",
    "joining",
    "start",
    "interest",
)
AT_ONCE = Projected("at_once", "What falls due as new contracts join.", "new", "joining")
DUE = Projected(
    "due",
    "What the opening estimate and new contracts have in the period, at face value.",
    "base",
    "period",
    "locked_in",
    "incurred",
)
ROLLED = Projected(
    "rolled",
    "What they have after the close, at the close, on the locked-in curve.",
    "base",
    "after_close",
    "locked_in",
)
BASE = Projected("base", "The opening estimate and new contracts, undiscounted.", "base", "all")
EXPECTED = Projected(
    "expected",
    "For the period, each month's from the estimate then in force, at face value.",
    "each",
    "in_force",
    "locked_in",
    "incurred",
)
LOCKED = Projected(
    "locked", "The closing estimate, at the close, on the locked-in curve.", "closing", "after_close", "locked_in"
)
CURRENT = Projected(
    "current", "The closing estimate, at the close, on its current curve.", "closing", "after_close", "current"
)
REMAINING = Projected("remaining", "The closing estimate, undiscounted.", "closing", "after_close")
FINANCIAL = Projected(
    "financial",
    "What new estimates with a financial cause add, on the locked-in curve.",
    "each",
    "all",
    "locked_in",
    part="financial",
)
PROJECTED = (
    OPENING,
    NEW,
    NEW_LOCKED,
    NEW_INTEREST,
    AT_ONCE,
    DUE,
    ROLLED,
    BASE,
    EXPECTED,
    LOCKED,
    CURRENT,
    REMAINING,
    FINANCIAL,
)

GROWTH = Basis("growth", "What 1 at the opening date has become at the close, on the locked-in curve.")


@dataclass(frozen=True, eq=False)
class Reserved(Basis):
    """Incurred claims, valued at the close. A curve from an earlier date is rolled as `unwinding` says."""

    payments: Literal["opening", "closing"]
    curve: Literal["current", "locked_in", "basis"]
    """The `basis` curve is the current one under the PAA, and otherwise the locked-in one."""
    curves_of: Literal["opening", "closing"] = "closing"


UNPAID_CURRENT = Reserved(
    "closing_value", "The closing payments, at the close, on its current curve.", "closing", "current"
)
UNPAID_LOCKED = Reserved(
    "closing_locked_value", "The closing payments, at the close, on the rolled locked-in curve.", "closing", "locked_in"
)
UNPAID_ROLLED = Reserved(
    "opening_rolled_value",
    "The opening payments, at the close, on the rolled opening basis curve.",
    "opening",
    "basis",
    "opening",
)
UNPAID_REPRICED = Reserved(
    "opening_repriced_value", "The opening payments, at the close, on the closing basis curve.", "opening", "basis"
)
