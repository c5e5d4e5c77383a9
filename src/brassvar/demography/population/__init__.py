"""A population's structure. In: people by age and sex. Out: indices, and the stable population."""
