"""One reader for tables as people really save them. It reads a table rightly, or asks.

A file passes through these steps:

1. `grids` and `workbooks` turn it into rows of text. `cells` and `dates` say what one text can mean.
2. `layout` finds the headings and the data among those rows. `keyed_layout` does so for a table of scenario keys.
3. `reader.Table` gives each column a role, by what `headings` makes of its heading, and reads its numbers.
4. `series` reads counts over time, in `wide_form` or `long_form`. `time_columns` finds the times, and `times` reads
   them. `pooling` checks that rows with the same time belong together.

Any step may raise a question, which is a `questions.Unanswered`.
"""
