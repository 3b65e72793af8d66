"""`sweep` and `sensitivity`: ensembles at many values of a scenario's keys.

Both divide their work into chunks, and save every finished chunk, so that they can be stopped and resumed.
"""
