"""Small claims books whose figures can be worked by hand, and random ones for properties."""

import numpy as np
from hypothesis import strategies as st

from tests.support import month_ends, settings_text

# 1,000 is unpaid at the end of 2020, and all of it is paid at the end of 2022.
BULLET_PATTERN = "segment,age_months,cumulative_paid\nauto,12,0\nauto,24,0\nauto,36,1\n"


def bullet_claims(step=12):
    return [
        {"valuation_date": day, "segment": "auto", "accident_year": 2020, "paid": paid, "unpaid": 1000 - paid}
        for day in month_ends("2020-12-31", "2022-12-31", step)
        for paid in [1000 * (str(day) == "2022-12-31")]
    ]


@st.composite
def policies(draw):
    return {
        "model": draw(st.sampled_from(["paa", "gma"])),
        "unwinding": draw(st.sampled_from(["constant", "spot", "expectations"])),
        "timing": draw(st.sampled_from(["start", "mid", "end", "uniform"])),
        "oci": draw(st.booleans()),
        "risk_adjustment": draw(st.sampled_from([0.0, 0.08])),
        "disaggregate_risk_adjustment": draw(st.booleans()),
    }


def random_settings(policy, basis="year_to_date", frequency="quarterly"):
    defaults = "\n".join(
        f"{key} = {str(value).lower() if not isinstance(value, str) else repr(value)}" for key, value in policy.items()
    )
    return settings_text(frequency=frequency, calendar=f'basis = "{basis}"', defaults=defaults)


def random_inputs(seed, rates=True):
    """Three accident years, on sloped and moving curves, that are all settled by 30 June 2022."""
    random = np.random.default_rng(seed)
    market = [
        {"date": day, "index": "risk_free", "term": term, "rate": random.uniform(-0.01, 0.08) * rates}
        for day in month_ends("2017-12-31", "2022-06-30")
        for term in (0.5, 3, 30)
    ]
    days = month_ends("2020-12-31", "2022-06-30", 3)
    claims = [
        {
            "valuation_date": day,
            "segment": "auto",
            "accident_year": year,
            "paid": paid,
            "unpaid": 0.0 if day == days[-1] else random.uniform(-100, 2000),
        }
        for year in (2019, 2020, 2021)
        for day, paid in zip(days, random.uniform(-50, 400, len(days)).cumsum(), strict=True)
        if day.year >= year
    ]
    shares = np.sort(random.uniform(0.05, 1, 4))
    patterns = [{"segment": "auto", "age_months": 9 * n, "cumulative_paid": share} for n, share in enumerate(shares, 1)]
    return {"market": market, "claims": claims, "patterns": patterns}
