"""Weather, catastrophes and actions as a run meets them. They are the same on every engine. Start with `rules.py`."""
