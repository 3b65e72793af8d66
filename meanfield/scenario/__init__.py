"""A scenario: its keys, their checks, its landscape and the presets."""
