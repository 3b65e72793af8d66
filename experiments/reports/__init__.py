"""Results as sentences, JSON and figure panels. Each verb has a module or a folder here."""
