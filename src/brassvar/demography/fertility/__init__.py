"""Fertility. In: women's recent births and parities. Out: rates, reported or corrected."""
