"""The jobs that run a what-if or a transition backfill from a form, and show the result as an asset."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field

from ifrs17_pipeline.assets._previews import markdown_table, plain
from ifrs17_pipeline.assets._staleness import stale_closes
from ifrs17_pipeline.engine.failures import explained
from ifrs17_pipeline.engine.versions import comparison
from ifrs17_pipeline.engine.what_ifs import folders, side_by_side, writing
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.problems import CloseError, InputError, Problem
from ifrs17_pipeline.schedules.backfill import close_through
from ifrs17_pipeline.schedules.runs import WHAT_IF_TAG, WORKING, showing_life
from ifrs17_pipeline.warehouse.warehouse import Warehouse

WHAT_IF = dg.AssetKey(["what_ifs", "against_book"])
TRANSITIONS = dg.AssetKey(["what_ifs", "transition_dates"])
RESULTS = [
    dg.AssetSpec(key, description=f"{about} Its events hold the earlier results.", group_name="what_ifs")
    for key, about in {
        WHAT_IF: "The what-if that the job `what_if` last ran, beside the book.",
        TRANSITIONS: "The transition dates that the job `transition_backfill` last compared.",
    }.items()
]
Metadata = dict[str, Any]


class WhatIfForm(dg.Config):
    name: str = Field("", description="Its folder in what_ifs/. Give the name alone to run one that exists.")
    from_date: str = Field("", description="The first date that is shifted or scaled, as 2023-06-30. By default, all.")
    rate_shift: float = Field(0.0, description="Added to the base index's annual spot rates: 0.01 is 100 bp.")
    scale: dict[str, float] = Field({}, description="What to multiply, such as {claims.unpaid: 1.05}.")
    other_settings: str = Field("", description="Any other settings that differ, as TOML.")
    replace: bool = Field(False, description="Whether to overwrite the settings of a what-if of this name.")
    to_month: str = Field("", description="The last month to close and compare, as 2023-12. By default, the latest.")


class TransitionForm(dg.Config):
    transition_dates: list[str] = Field([], description="The dates to close the book from, such as [2021-12-31].")
    to_month: str = Field("", description="The last month to close and compare, as 2023-12. By default, the latest.")


def what_if_jobs(root: Path) -> list[dg.JobDefinition]:
    about = "Closes a variation of the book, and compares the two in the asset what_ifs/against_book."
    what_if = _job(root, "what_if", about, WhatIfForm, _what_if, WHAT_IF)
    about = "Closes the book from other transition dates, and compares them in the asset what_ifs/transition_dates."
    return [what_if, _job(root, "transition_backfill", about, TransitionForm, _transitions, TRANSITIONS)]


def _job(
    root: Path, name: str, about: str, form: type[dg.Config], work: Callable[[Path, Any], Metadata], key: dg.AssetKey
) -> dg.JobDefinition:
    @dg.op(name=f"run_{name}", description=about, config_schema=form.to_fields_dict())
    def step(context: dg.OpExecutionContext) -> None:
        with showing_life(root, context.instance, context.run_id, WORKING):
            try:
                context.log_event(dg.AssetMaterialization(key, metadata=work(root, form(**context.op_config))))
            except (InputError, CloseError) as error:
                raise dg.Failure(explained(error)[0]) from None

    @dg.job(
        name=name,
        description=about,
        config=dg.ConfigMapping(lambda given: {"ops": {step.name: {"config": given}}}, form.to_fields_dict()),
        run_tags={WHAT_IF_TAG: name},
    )
    def job() -> None:
        step()

    return job


def _what_if(root: Path, form: WhatIfForm) -> Metadata:
    last, start = _month(form.to_month), _day(form.from_date, "from_date") if form.from_date else None
    book = Warehouse.existing(root)
    if text := writing.settings_text(start, form.rate_shift, form.scale, form.other_settings).strip():
        varied = writing.write(root, form.name, text + "\n", form.replace)
    else:
        varied = folders.root_of(root, form.name)
    outcome = close_through(varied, last)
    day = outcome.plan.closes[-1] if last else comparison.latest_in_common(book, Warehouse(varied))
    if why := stale_closes(root).get(day):
        message = f"The book's own close of {day:%Y-%m} is stale, so a comparison would mix two changes: {why}."
        raise InputError(Problem(message, "Run the job close, and then this one again."))
    lines = side_by_side.by_line(root, varied, day).rename({"old": "book", "new": "what-if"})
    warnings = [*filter(None, [folders.forecast_note(varied)]), *outcome.warnings]
    return {"what_if": form.name, "month": f"{day:%Y-%m}", **_shown(lines, warnings)}


def _transitions(root: Path, form: TransitionForm) -> Metadata:
    last, days = _month(form.to_month), sorted({_day(text, "transition_dates") for text in form.transition_dates})
    if not days:
        raise InputError(Problem("No transition date is given.", "List them, such as transition_dates: [2021-12-31]."))
    varied = writing.for_transitions(root, days, last)
    warnings = [warning for each in varied for warning in close_through(each, last).warnings]
    if stale := any(day <= (last or day) for day in stale_closes(root)):
        warnings.append("The book is left out, since its own closes are stale.")
    table = side_by_side.transitions(varied if stale else [root, *varied], last)
    return {"transition_dates": ", ".join(map(str, days)), **_shown(table, warnings)}


def _shown(table: pl.DataFrame, warnings: Sequence[str]) -> Metadata:
    listed = "\n".join(f"- {plain(warning)}" for warning in dict.fromkeys(warnings))
    result = markdown_table(table.with_columns(pl.col(pl.Float64).round(2) + 0.0), len(table))
    return {"result": dg.MetadataValue.md(f"{result}\n\n{listed}".strip())}


def _day(text: str, field: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(Problem(f"{field}: {text!r} is not a date.", "Write it as 2023-06-30.")) from None


def _month(text: str) -> date | None:
    try:
        return month_end(month_number(date.fromisoformat(f"{text}-01"[:10]))) if text else None
    except ValueError:
        raise InputError(Problem(f"to_month: {text!r} is not a month.", "Write it as 2023-12.")) from None
