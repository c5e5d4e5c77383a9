"""Adult mortality. In: people, deaths or living mothers by age. Out: rates and completeness."""
