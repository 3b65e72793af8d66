"""Extinction from the master equation, with no sampling. Start reading at `solving.py`."""
