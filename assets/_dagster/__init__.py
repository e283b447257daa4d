"""The stages and their tables as Dagster shows them: the graph, the assets, and what is recorded of each month."""

import warnings

import dagster as dg

# Dagster is pinned, so its notices that an interface may change are only noise to users.
warnings.filterwarnings("ignore", category=dg.BetaWarning)
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
