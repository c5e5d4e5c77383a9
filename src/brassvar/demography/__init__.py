"""The totals each method needs and its formula. Holds no variance code."""
