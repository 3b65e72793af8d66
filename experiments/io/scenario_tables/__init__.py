"""Types, patches, links, distances, actions and draws from a spreadsheet.

`source` checks what the scenario says about a file, and `reading.read_rows` reads it. A table with headings goes
through `columns`, which knows the headings in `vocabulary`. A matrix goes through `matrices`, which finds it with
`square` and tells its `direction`.
"""
