"""pandas in and out: frames become (population, age) arrays for `core`, and results become columns.

`populations.Populations` is the centre. It finds the populations of a frame once, hands them
out in blocks that share their ages, and puts what is computed back on the right rows.
"""
