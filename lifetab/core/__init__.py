"""The mathematics, on NumPy arrays. Nothing here imports pandas.

Values have the shape (population, age). The populations of one array share their ages, so
`age` (interval starts) and `n` (widths, infinite for an open last interval) have one dimension.
NaN marks what is undefined and is left to spread; callers silence NumPy's warnings about it.
"""
