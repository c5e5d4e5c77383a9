"""Finding files in folders and archives, and getting their bytes or lines."""
