"""How often the warning about a sliced last age group is right, on national counts in single years.

python -m tests.benchmarks.slices SERIES

`series.py` describes that folder.
"""

import re
import sys
import warnings

import lifetab  # noqa: F401  (gives frames their .lt)
from tests.benchmarks.series import countries

LADDERS = {"single": range(101), "five": [0, 1, *range(5, 101, 5)], "ten": [0, 1, *range(5, 96, 10)]}


def warned(counts):
    """The percentage of the populations whose last group is said to look closed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        counts.lt.regroup([0])
    found = re.search(
        r"looks closed[^(]*\((\d+) of (\d+)", "".join(str(w.message) for w in caught).replace(",", "")
    )
    return 100 * int(found[1]) / int(found[2]) if found else 0.0


def main(folder):
    counts = countries(folder)
    for name, ladder in LADDERS.items():
        grouped = counts.lt.regroup(ladder)
        for last in (age for age in (15, 25, 45, 55, 60, 65, 70, 75, 80, 85) if age in ladder):
            sliced, opened = (
                grouped.query(f"age <= {last}"),
                grouped.lt.regroup([a for a in ladder if a <= last]),
            )
            print(
                f"{name:7}{last:3}: {warned(sliced):5.1f}% of slices, {warned(opened):4.1f}% of open groups"
            )


if __name__ == "__main__":
    main(sys.argv[1])
