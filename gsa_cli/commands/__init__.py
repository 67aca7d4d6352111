"""One module per command, or per family of them. Each imports what is slow to load only when it runs."""
