"""Extinction from the master equation, with no sampling."""
