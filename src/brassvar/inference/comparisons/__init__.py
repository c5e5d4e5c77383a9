"""Whether estimates differ. In: results. Out: differences with p-values, and joint tests."""
