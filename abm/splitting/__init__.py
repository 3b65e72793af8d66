"""Tiny risks by splitting: runs that near a loss are copied, and the others dropped, with weights that undo it."""
