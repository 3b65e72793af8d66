"""The equations engine: each run's weather and catastrophes, with no individuals."""
