"""Times 10,000 scenarios of 100 years in monthly steps, and the cost of a synthetic block's guarantees on them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ifrs17_pipeline.participating.fund import guarantees
from ifrs17_pipeline.participating.fund.projection import DIVIDEND, VARIABLE, Plan
from ifrs17_pipeline.participating.fund.scenarios import generate, martingale_test
from ifrs17_pipeline.settings.participating import ScenarioSettings

COUNT, MONTHS = 10_000, 1200


def whole_life_block() -> Plan:
    """A fund of 1,000 that runs off evenly. It guarantees 2% a year, and dividends pay the rest of 4.5%."""
    guaranteed, assumed = 1.02 ** (1 / 12) - 1, 1.045 ** (1 / 12) - 1
    reserve = np.linspace(1000, 0, MONTHS + 1)[None, :]
    scale, excess_share = np.zeros((2, 1, MONTHS, len(VARIABLE)))
    scale[..., DIVIDEND] = reserve[:, :-1] * (assumed - guaranteed)
    excess_share[..., DIVIDEND] = 1 / np.minimum(60, np.arange(MONTHS, 0, -1))
    return Plan(
        fund=reserve[:, 0],
        unrecouped=np.zeros(1),
        equity_share=np.array([0.25]),
        return_kept=np.ones(1),
        fund_kept=np.ones(1),
        recoupment=np.ones(1),
        early=np.zeros((1, MONTHS)),
        late=reserve[:, :-1] * guaranteed - np.diff(reserve),
        needed=reserve[:, 1:] + scale[..., DIVIDEND],
        scale=scale,
        minimum=np.zeros_like(scale),
        excess_share=excess_share,
    )


@contextmanager
def timed(step: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"| {step} | {time.perf_counter() - wall:.2f} | {time.process_time() - cpu:.2f} |")


def main() -> None:
    settings = ScenarioSettings(count=COUNT)
    print(f"| {COUNT:,} scenarios of {MONTHS // 12} years by month | Seconds | CPU seconds |\n|---|---|---|")
    with timed("All three steps"):
        with timed("Generation"):
            scenarios = generate(settings, MONTHS)
        with timed("Martingale test"):
            tests = martingale_test(scenarios, settings.martingale_tolerance)
        with timed("Cost of guarantees"):
            cost, error, _ = guarantees.simulated(whole_life_block(), np.full((1, MONTHS), 1.04 ** (1 / 12)), scenarios)
    print(f"\nMartingale tests passed: {tests['passed'].sum()} of {len(tests)}.")
    print(f"Cost on a fund of 1,000: {cost[0]:.2f}, with a standard error of {error[0]:.2f}.")
