"""The command line. It holds no science, and imports none until a verb runs."""
