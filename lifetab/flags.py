"""Messages as the command prints them: a remedy that names an argument or a method names its flag."""

import re
import shlex

_OF_THE_FILE = ("per", "scale", "decimal", "encoding", "sheet", "max_bytes")
_OF_THE_LAYOUT = ("separator", "header_lines", "last_line", "values", "age_labels")
READING = (
    "by",
    "measure",
    "columns",
    "causes",
    "unknown",
    *_OF_THE_FILE,
    *_OF_THE_LAYOUT,
)  # the arguments of read()
_OPTIONS = "|".join((*READING, "open_age", "errors", "ages", "window", "suppress", "digits"))
_PAIR = r"""('[^']*'|"[^"]*"|\d+): ('[^']*'|None)"""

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
    (r"(?<!\S)age= is the start", "--at takes the start"),
    (r"\bpool\(\)", "Pooling"),
    (r"another label=", "another label"),
    (r"\bregroup\(\)", "--regroup"),
    (r"\bstandardize\(\)", "--standard"),
    (r"\beliminate\(\)", "--eliminate"),
    (r"\bages=\(([^,()]+), None\)", r"--ages \1 inf"),
    (r"\bages=\(([^,()]+), ([^,()]+)\)", r"--ages \1 \2"),
    (r"\bheader_lines=\[\]", "--header-lines 0"),
    (r"Load it with pandas and pass the frame to read\(\), or download", "Download"),
)


def _as_pairs(match: re.Match[str]) -> str:
    """A dict as the command takes it: `OLD=NEW`, quoted where a shell needs that."""
    pairs = [[part.strip("'\"") for part in pair] for pair in re.findall(_PAIR, match[1])]
    texts = [shlex.quote(f"{old}={'' if new == 'None' else new}") for old, new in pairs]
    return "=" + " ".join(texts + ["..."] * match[1].endswith("..."))


def as_flags(message: str) -> str:
    """The message on one line, in the command's terms."""
    message = re.sub(
        r"(by|values)=\[(.*?)\]", lambda match: f"--{match[1]} " + match[2].replace(",", ""), message
    )
    message = re.sub(rf"=\{{((?:{_PAIR}|, |\.\.\.)+)\}}", _as_pairs, message)
    message = re.sub(rf"(=[\d\[\]]+),( (?:{_OPTIONS})=)", r"\1\2", message)
    for pattern, spelling in _SPELLINGS:
        message = re.sub(pattern, spelling, message)
    message = re.sub(rf"(?<!\S)({_OPTIONS})=", lambda match: f"--{match[1].replace('_', '-')} ", message)
    return re.sub(r" +([.,])(?= |$)", r"\1", " ".join(message.split()))
