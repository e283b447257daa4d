"""How a book opens at its transition date."""

from typing import Literal

from ifrs17_pipeline.settings.base import Section


class Transition(Section):
    locked_in: Literal["historical", "transition_date"] = "historical"
    """Whether business from before transition keeps its historical curves or locks in the transition date's."""


class TransitionPolicy(Section):
    """A portfolio's choices at transition."""
