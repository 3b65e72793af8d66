"""Reading and writing: scenario files, tables, and saved results."""
