"""Reading and writing scenario files and saved results."""
