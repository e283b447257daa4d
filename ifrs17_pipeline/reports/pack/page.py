"""The HTML report: one file with no script, that asks the network for nothing."""

from dataclasses import dataclass

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ifrs17_pipeline.reports.exhibit import Exhibit, Row
from ifrs17_pipeline.reports.pack import overview, primary
from ifrs17_pipeline.reports.pack.contents import SECTIONS, Pack, Topics
from ifrs17_pipeline.reports.pack.rounding import Rounder, Whole
from ifrs17_pipeline.reports.wording import Wording

UNITS = {"ones": 1, "thousands": 1000, "millions": 1_000_000}
LARGEST_FIGURE = 5_000_000
PORTFOLIOS_TOGETHER = 20


@dataclass(frozen=True)
class Shown:
    """An exhibit, with each row's figures as text."""

    exhibit: Exhibit
    rows: list[tuple[Row, list[str]]]


def render_page(pack: Pack) -> str:
    units = _units(pack)
    rounder = Rounder(UNITS[units])
    rounded = _rounded(pack, rounder)

    def shown(topics: Topics) -> dict[str, list[Shown]]:
        return {name: [_shown(exhibit, rounded, pack.say) for exhibit in found] for name, found in topics.items()}

    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    opening = overview.Overview(pack, rounder, rounded)
    return environment.get_template("report.html").render(
        pack=pack,
        say=pack.say,
        units=pack.say(f"in_{units}", currency=pack.settings.entity.currency),
        entity=shown(pack.entity),
        portfolios={name: shown(topics) for name, topics in pack.portfolios.items()},
        topics=SECTIONS,
        headlines=opening.headlines(),
        bridges=opening.bridges(),
        run_off=opening.csm_run_off(),
        waterfalls=opening.waterfalls(),
        curves=pack.market.charts(pack.say),
        warnings=pack.checks.filter(passed=False).to_dicts(),
        passed=pack.checks.filter(passed=True).to_dicts(),
    )


def _units(pack: Pack) -> str:
    if (chosen := pack.settings.reporting.units) != "auto":
        return chosen
    rows = [row for name in ("income", "position") for exhibit in pack.entity[name] for row in exhibit.rows]
    largest = max((np.abs(np.nan_to_num(row.values)).max() for row in rows), default=0)
    return next((name for name, unit in UNITS.items() if largest < LARGEST_FIGURE * unit), "millions")


def _rounded(pack: Pack, rounder: Rounder) -> dict[Exhibit, Whole]:
    """The primary figures come first, as on the command line. The rest are rounded together, as far as size allows."""

    def amounts(topics: Topics) -> list[Exhibit]:
        return [exhibit for found in topics.values() for exhibit in found if exhibit.kind == "amount"]

    rounder.tables(primary.tables(pack.figures))
    batches = [amounts(pack.entity)]
    for number, (name, figures) in enumerate(pack.figures.by_portfolio().items(), 1):
        batches[-1] += [*primary.tables(figures), *amounts(pack.portfolios[name])]
        batches += [[]] * (number % PORTFOLIOS_TOGETHER == 0)
    rounded = {each: whole for batch in batches for each, whole in zip(batch, rounder.tables(batch), strict=True)}
    every = [each for topics in (pack.entity, *pack.portfolios.values()) for found in topics.values() for each in found]
    ratios = [each for each in every if each.kind == "ratio"]
    return rounded | dict(zip(ratios, Rounder(overview.TENTH_OF_A_POINT).tables(ratios), strict=True))


def _shown(exhibit: Exhibit, rounded: dict[Exhibit, Whole], say: Wording) -> Shown:
    if exhibit.kind == "rate":
        cells = [["" if np.isnan(rate) else say.percent(rate) for rate in row.values] for row in exhibit.rows]
    elif exhibit.kind == "text":
        cells = [list(row.texts) for row in exhibit.rows]
    elif exhibit.kind == "ratio":
        cells = [[overview.ratio(tenths, say) for tenths in row] for row in rounded[exhibit]]
    else:
        cells = [[say.amount(value) for value in row] for row in rounded[exhibit]]
    return Shown(exhibit, list(zip(exhibit.rows, cells, strict=True)))
