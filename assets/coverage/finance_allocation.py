"""Finance expense by the effective yield or the projected crediting rate."""

from ifrs17_pipeline.assets._reading import LOCKED_IN, locked_in
from ifrs17_pipeline.engine.stage import Chosen, Close, Output, stage, warning
from ifrs17_pipeline.measurement.effective_yield import ALLOCATION
from ifrs17_pipeline.measurement.models import GMA_WORKINGS
from ifrs17_pipeline.participating import yields
from ifrs17_pipeline.schemas.coverage.tables import COVERAGE_CASH_FLOWS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.participating.inputs import CREDITING_RATES

HAS_YIELD = warning(
    "has_yield",
    "A yearly rate from −50% to 100% spreads each group's finance expense over its remaining cash flows.",
    "No rate gives its cash flows their amortised value. Check the financial changes in inputs/projections.",
)
ALLOCATION_APPLIES = warning(
    "allocation_applies", "Every finance_allocation and crediting rate is used.", "Remove it, or change the settings."
)


@stage(
    "measurement",
    writes=[ALLOCATION.workings],
    reads=[GMA_WORKINGS, COVERAGE_CASH_FLOWS, CREDITING_RATES, *LOCKED_IN, ALLOCATION.workings],
    needs=[GROUPS],
    chosen=Chosen(lambda policy: policy.finance_allocation != "locked_in", or_given=[CREDITING_RATES]),
    checks=[HAS_YIELD, ALLOCATION_APPLIES],
)
def finance_allocation(close: Close) -> Output:
    """Moves finance expense between profit or loss and OCI where payments depend on financial assumptions."""
    if close.opening is None:
        return {}
    settings, rates = close.settings, close.rows(CREDITING_RATES)
    earlier = close.table(ALLOCATION.workings, close.opening)
    chosen = {policy.finance_allocation for policy in (settings.defaults, *settings.portfolios.values())}
    if chosen == {"locked_in"} and earlier.is_empty() and rates.is_empty():
        return {}
    close.check(ALLOCATION_APPLIES, yields.idle_choices(close.rows(GROUPS), rates, settings))
    groups = yields.allocated_groups(close.table(GMA_WORKINGS), earlier, settings)
    if groups.is_empty():
        return {}
    opening, closing = (
        yields.FutureFlows(groups, close.table(COVERAGE_CASH_FLOWS, day), day) for day in (close.opening, close.date)
    )
    workings = yields.allocate(opening, closing, rates, locked_in(close))
    close.check(HAS_YIELD, yields.unspread(workings))
    return workings
