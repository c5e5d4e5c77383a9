"""Life tables. In: estimates of child mortality or death rates. Out: their columns by age."""
