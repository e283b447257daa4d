import gc
import os

# Tests use small frames and run side by side, so more threads would only contend.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Each of the many processes that tests start would otherwise compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
from hypothesis import HealthCheck, settings

from tests.commands import cli, start  # noqa: F401

# As the command does: the imports leave millions of objects, which the collector would scan over and over.
gc.set_threshold(100_000, 20, 20)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=20, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
