"""Fixed-width text. In: a file and its layout. Out: the wanted fields, from `fields`."""
