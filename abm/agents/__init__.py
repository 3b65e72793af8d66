"""The mesa engine: every animal is a Mesa agent."""
