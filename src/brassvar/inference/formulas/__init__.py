"""A function g of totals, its Jacobian, and when to distrust it.

In: sympy steps, written with `model.Steps`. Out: a `Model`.
"""
