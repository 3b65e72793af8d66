"""Patches, links, distances, actions and draws from a spreadsheet."""
