"""A file becomes a DataFrame. Knows no survey."""
