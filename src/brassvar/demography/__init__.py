"""The methods: which totals each needs, and its formula.

In: a design and the user's options. Out: `Estimates`. There is no variance code here.
"""
