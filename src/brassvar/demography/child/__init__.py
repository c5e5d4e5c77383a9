"""Child mortality. In: women's children born and dead. Out: q(x) and its indices.

`mortality` reads the arguments, `method` checks them, and `model` is the formula.
"""
