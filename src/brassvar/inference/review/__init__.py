"""Ways to examine a result: its pieces, a second engine, and the sample it needs."""
