"""Messages as the command prints them: a remedy that names an argument or a method names its flag."""

import re

_OF_THE_FILE = ("per", "decimal", "encoding", "sheet", "max_bytes")
READING = ("by", "measure", "columns", "causes", "unknown", *_OF_THE_FILE)  # the arguments of read()
_OPTIONS = "|".join((*READING, "open_age", "errors", "ages"))

# In order. The first are whole remedies that the command has no flag for, or a different one.
_SPELLINGS = (
    (r"that years= was not applied twice", "that the population was not multiplied by the years twice"),
    (r"Name others with deaths= and population=", "Name them with --columns, as in D=deaths"),
    (r" Given only total deaths, pass them as observed= with a reference=\.", ""),
    (r", or see widen_causes\(\)", ", or pick some with --causes"),
    (r", and take them out of the index with reset_index\(\)", ""),
    (r" \(an index level counts only if it has a name\)", ""),
    (r" To leave out a modelled open interval, pass open_interval=False to standard_errors\(\)\.", ""),
    (r"Select ages afterwards, or call table\(\) again to start the table here", "Keep all ages"),
    (r"Call standardize\(\) after table\(\)", "Pass --standard"),
    (r"Rates do not add up: call \.lt\.table\(\) first", "Give it deaths and population"),
    (r"Call table\(\) on the counts", "Give the counts by age"),
    (r"Call it on the table, before summary\(\)", "Give the counts by age"),
    (r"call summary\(\) first", "pass --summary"),
    (r" (in table|to standardize)\(\)", ""),
    (r"\bregroup\(\)", "--regroup"),
    (r"\bstandardize\(\)", "--standard"),
    (r"\beliminate\(\)", "--eliminate"),
    (r"\bages=\(([^,()]+), None\)", r"--ages \1 inf"),
    (r"\bages=\(([^,()]+), ([^,()]+)\)", r"--ages \1 \2"),
    (r"=\{'(.*?)': '(.*?)'\}", r"=\1=\2"),
)


def as_flags(message: str) -> str:
    """The message on one line, in the command's terms."""
    message = re.sub(r"by=\[(.*?)\]", lambda match: "--by " + match[1].replace(",", ""), message)
    for pattern, spelling in _SPELLINGS:
        message = re.sub(pattern, spelling, message)
    message = re.sub(rf"(?<!\S)({_OPTIONS})=", lambda match: f"--{match[1].replace('_', '-')} ", message)
    return re.sub(r" +([.,])(?= |$)", r"\1", " ".join(message.split()))
