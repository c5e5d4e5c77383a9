"""One module per survey. In: its own variables, as `Raw`. Out: the standard columns."""
