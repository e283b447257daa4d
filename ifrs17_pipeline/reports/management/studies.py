"""What a report shows that the warehouse does not hold: the close calculated again, under shocks."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from ifrs17_pipeline.assets._sensitivities import sensitivities_at
from ifrs17_pipeline.engine.what_ifs import sensitivities
from ifrs17_pipeline.problems import CloseError, InputError


@dataclass
class Studies:
    shocks: pl.DataFrame = field(default_factory=sensitivities.SCHEMA.to_frame)
    left_out: list[str] = field(default_factory=list)
    """What could not be calculated, and why. The rest of the report does not depend on it."""

    def recalculate(self, root: Path, day: date) -> None:
        try:
            found = sensitivities_at(root, day)
            self.shocks, self.left_out = found.effects, [*self.left_out, *found.warnings]
        except (InputError, CloseError) as error:
            self.left_out.append(f"The sensitivities are left out: {str(error).splitlines()[0]}")
