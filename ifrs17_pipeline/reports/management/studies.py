"""What a report shows that its own close does not hold: the forecast, the sensitivities, and what was expected."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from ifrs17_pipeline.assets._forecast import actual_against_expected, outlook
from ifrs17_pipeline.assets._sensitivities import sensitivities_at
from ifrs17_pipeline.assets._staleness import stale_closes
from ifrs17_pipeline.engine.what_ifs import folders, forecasts, sensitivities
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.warehouse.layout import book_of

EXPECTED = pl.Schema({**dict.fromkeys(("portfolio", "line", "cause"), pl.String), "expected": float, "actual": float})


@dataclass
class Studies:
    shocks: pl.DataFrame = field(default_factory=sensitivities.SCHEMA.to_frame)
    against_expected: pl.DataFrame = field(default_factory=EXPECTED.to_frame)
    outlook: pl.DataFrame = field(default_factory=pl.DataFrame)
    warnings: list[str] = field(default_factory=list)

    def add_outlook(self, root: Path, day: date) -> None:
        """Only a forecast that was made from this close, as it stands, belongs in its report."""
        with self._optional("The forecast"):
            if (years := outlook(root)) is None or years["made_from"][0] != day:
                return
            if stale_closes(folders.root_of(book_of(root), forecasts.name_for(folders.name_of(root)))):
                self.warnings.append("The forecast is out of date, and is left out. Run `ifrs17 forecast` again.")
            else:
                self.outlook = years

    def add_sensitivities(self, root: Path, day: date) -> None:
        with self._optional("The sensitivity analysis"):
            found = sensitivities_at(root, day)
            self.shocks = found.effects
            self.warnings += found.warnings

    def add_expected(self, root: Path, day: date) -> None:
        with self._optional("Actual against expected"):
            found = actual_against_expected(root, day)
            self.against_expected = found.rows.select(EXPECTED.names())
            self.warnings += [f"Actual against expected: {warning}" for warning in found.warnings]

    @contextmanager
    def _optional(self, name: str) -> Iterator[None]:
        """The rest of the report does not depend on it."""
        try:
            yield
        except (InputError, CloseError) as error:
            self.warnings.append(f"{name} is left out: {str(error).splitlines()[0]}")
