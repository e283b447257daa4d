"""What a forecast assumes where no estimate speaks."""

from typing import Literal

from ifrs17_pipeline.settings.base import Section


class Forecast(Section):
    curves: Literal["flat", "forward"] = "flat"
    """Whether the spot curves stay as at the last close, or follow their forward rates."""
    other_expenses: Literal["continue", "none"] = "continue"
    """Whether expenses that are not attributable go on at their monthly average of the last twelve months."""
    treaties: Literal["expire", "renew"] = "expire"
    """Whether a treaty that has no successor ends, or is renewed on the same terms."""
