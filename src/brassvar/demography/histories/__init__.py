"""Full birth histories. In: each child's dates. Out: direct rates of mortality and fertility."""
