"""A reader for each format. `choice` picks one."""
