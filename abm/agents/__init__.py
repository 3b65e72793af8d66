"""The mesa engine: every animal is a Mesa agent. Start with `animals.py`, and then `patch.py`."""
