"""Reading and writing files: scenarios, spreadsheets and saved results."""
