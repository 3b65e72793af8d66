"""Extinction risk and the minimum viable population."""
