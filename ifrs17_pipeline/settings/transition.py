"""How a book opens at its transition date."""

from typing import Literal

from ifrs17_pipeline.settings.base import Section


class Transition(Section):
    locked_in: Literal["historical", "transition_date"] = "historical"
    """Whether business from before transition keeps its historical curves or locks in the transition date's. A group
    under the full retrospective approach always keeps its own."""


class TransitionPolicy(Section):
    opening_aoci: Literal["retrospective", "nil"] = "retrospective"
    """With OCI, whether AOCI opens at the current less the locked-in value, or at nil (IFRS 17 C18, C19 and C24). It
    is never nil under the full retrospective approach or the variable fee approach."""
