telemetry:
  enabled: false
nux:
  enabled: false
# Closes of one book rest on each other, so runs take turns.
concurrency:
  runs:
    max_concurrent_runs: 1
