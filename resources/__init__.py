"""What Dagster needs: its instance, its event log, the partitions of a book and the loading of its tables."""
