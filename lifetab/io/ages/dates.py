"""Age groups that a spreadsheet has turned into dates: "1-4" into 4 January, "10-14" into October 2014."""

import datetime
import re
from itertools import islice, product

from lifetab.frame.ages import Ages
from lifetab.io import vocabulary

# How the months begin in English, French, German, Spanish and Swedish.
_MONTHS = (
    *("jan|ene", "feb|fev", "mar|mrz", "apr|avr|abr", "ma[yij]", "jun|juin"),
    *("jul|juil", "aug|aou|ago", "sep", "o[ck]t", "nov", "de[cz]|dic"),
)
_SERIALS = range(20_000, 60_000)  # days since 1899, as a cell shows when its format is lost
_TRIED = 4096  # combinations of readings, so that many dates cannot take long


def readings(label: str) -> list[str]:
    """The age groups that may have become this date."""
    text = re.sub(r"[ t]0?0:00(?::00)?$", "", vocabulary.folded(label))
    if re.fullmatch(r"\d{5}", text) and int(text) in _SERIALS:
        text = str(datetime.date(1899, 12, 30) + datetime.timedelta(int(text)))
    parts = re.split(r"[-/. ]+", text.rstrip("."))
    months = [
        next((str(i) for i, name in enumerate(_MONTHS, 1) if re.match(name, part)), part) for part in parts
    ]
    is_date = len(parts) == 3 or (len(parts) == 2 and months != parts)
    if not is_date or not all(re.fullmatch(r"\d{1,4}", part, re.ASCII) for part in months):
        return []
    numbers = [int(part) % 100 for part in months]
    pairs = {(a, b) for a, b in product(numbers, numbers) if 0 < a < b and a <= 12}
    return [f"{a}-{b}" for a, b in sorted(pairs)]


def restored(dates: list[str], others: list[str]) -> dict[str, str] | None:
    """The one reading of the dates that fits between the other labels, if there is just one."""
    fits = []
    for choice in islice(product(*map(readings, dates)), _TRIED):
        ages = Ages.parse([*others, *choice])
        if ages[ages.start.argsort()].widths()[1] is None:
            fits.append(dict(zip(dates, choice, strict=True)))
    return fits[0] if len(fits) == 1 else None
