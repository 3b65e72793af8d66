"""The reports of `analyse`."""
