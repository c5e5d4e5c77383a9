"""Finding the table among titles and notes, and the numbers in its cells."""
