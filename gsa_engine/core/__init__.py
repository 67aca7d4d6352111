"""What every other layer uses: array names, errors, strict fields and space-filling sequences."""
