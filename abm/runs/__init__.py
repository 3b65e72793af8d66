"""What all engines share: a batch of runs, its random streams, its limits and its records."""
