"""The words, JSON and panels of a sweep."""
