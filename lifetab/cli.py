"""The `lifetab` command: read, build, add intervals, print or write."""

import argparse
import io
import math
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

import lifetab
from lifetab import saving
from lifetab.errors import LifeTableError, LifeTableWarning, needs, warn
from lifetab.flags import READING, as_flags
from lifetab.frame import Schema, measures, windows
from lifetab.io import account, read
from lifetab.io.limits import MAX_BYTES
from lifetab.report import documents, text

_PRINTED = ("n", *measures.COUNTS, "mx", "qx", "lx", "ex", "basis")
_EXAMPLES = """examples:
  lifetab counts.csv --plot ex.png
  lifetab Deaths_1x1.txt Exposures_1x1.txt --summary -o e0.xlsx
  lifetab counties.txt --standard us2000 --unknown spread --summary
  lifetab areas.csv --total sex --window 3 --standard esp2013 --ages 0 75 --at 0 65 --report -o report.xlsx
  lifetab Morticd10_part6 pop --causes cancer=C00-C97 --eliminate cancer
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifetab: {message}. See lifetab --help.\n")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} has no '='")
    return name, value


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lifetab",
        description="Life tables with 95% intervals, from deaths and population by age.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="text files, workbooks, PC-Axis, JSON-stat, ..."
    )
    parser.add_argument("--version", action="version", version=f"lifetab {lifetab.__version__}")

    add = parser.add_argument_group("analysis").add_argument
    add("--by", **several, metavar="KEY", help="more columns that tell populations apart")
    add("--pool", **several, metavar="KEY", help="add the counts up over these keys")
    add("--total", **several, metavar="KEY[=LABEL]", help="add a total over each of these, as in sex=persons")
    add("--window", type=int, metavar="YEARS", help="pool each run of this many years")
    add("--eliminate", **several, metavar="CAUSE", help="add the table without each cause")
    add("--standard", metavar="NAME", help="add rates per 100,000 standardized to who, esp2013, us2000, ...")
    add("--ages", nargs=2, type=float, metavar=("FROM", "TO"), help="those rates' ages: 0 75, or 25 inf")
    add("--rates-only", action="store_true", help="make those rates, and no life table")
    add("--regroup", **several, type=float, metavar="AGE", help="first merge the ages into groups from these")
    add("--open-age", type=float, metavar="AGE", help="make one open interval of all ages from this one")
    add("--errors", choices=["raise", "coerce"], default="raise", help="coerce: leave broken tables empty")

    add = parser.add_argument_group("output").add_argument
    add("--summary", action="store_true", help="one row per population, at its first age")
    add("--at", **several, type=float, metavar="AGE", help="one row per population and age, as in 0 65")
    add(
        "--report",
        action="store_true",
        help="text fit to paste, with notes; -o takes .md, .html, .xlsx, .csv",
    )
    add("--digits", type=int, metavar="N", help="the report's decimals")
    add("--suppress", type=float, metavar="N", help="withhold the report's figures that rest on fewer deaths")
    add("-o", "--output", type=Path, metavar="OUT", help="write every column to .csv, .parquet or .xlsx")
    add("--plot", type=Path, metavar="FILE", help="draw life expectancy to .png, .svg or .pdf")

    add = parser.add_argument_group("reading, for what a file does not say").add_argument
    add("--measure", **several, metavar="NAME", help="deaths, population, mx, ...: one, or one for each file")
    add("--columns", **several, type=_pair, metavar="OLD=NEW", help="rename headings, as in D=deaths")
    add("--causes", **several, metavar="NAME=ICD", help="pick causes, as in cancer=C00-C97, or chapters")
    add("--unknown", choices=["warn", "spread", "drop"], default="warn", help="counts of unknown age")
    add("--per", type=float, metavar="N", help="the number of people that rates are for")
    add("--scale", type=float, metavar="N", help="the number of people that a count of one stands for")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1251")
    add("--sheet", **several, metavar="NAME", help="the sheets to read")
    add("--separator", metavar="MARK", help="the character between cells")
    add(
        "--header-lines",
        **several,
        type=int,
        metavar="LINE",
        help="the lines of headings, from 1; 0 for none",
    )
    add("--last-line", type=int, metavar="LINE", help="the last line to read")
    add("--values", **several, metavar="HEADING", help="the columns that hold the numbers")
    add("--age-labels", **several, type=_pair, metavar="LABEL=AGES", help="what labels mean, as in 1=0-4")
    add("--explain", action="store_true", help="print what was taken for what, and make no table")
    add("--max-bytes", type=float, default=MAX_BYTES, metavar="N", help="the limit on a file's size")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a place's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.explain:
            _explain(options)
            return 0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LifeTableWarning)
            tables = documents.REPORTS if options.report else saving.TABLES
            for path, writers in ((options.output, tables), (options.plot, saving.FIGURES)):
                if path:
                    saving.require_writable(path, options.files, writers)
            _check_options(options)
            by_age = _analyse(options)
            summarized = options.summary or options.at
            result = (
                by_age.lt.summary(options.at)
                if summarized and (options.plot or not options.report)
                else by_age
            )
            shown = _report(by_age, options) if options.report else result
            files = {options.output: shown} if options.output else {}
            saving.write(files | ({options.plot: _figure(result)} if options.plot else {}), tables)
        for warning in caught:
            _tell(f"warning: {warning.message}")
        if not options.output:
            print(
                documents.as_markdown(shown) if options.report else _as_text(result, bool(summarized)),
                flush=True,
            )
    except LifeTableError as error:
        _tell(str(error))
        return 1
    except BrokenPipeError:  # as in `lifetab FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _explain(options: argparse.Namespace) -> None:
    """Print how the files were read, or how far that came before they were refused."""
    if options.output or options.plot:
        raise LifeTableError("--explain makes no table. Leave it out to write one.")
    with account.kept() as entries, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifeTableWarning)
        first_rows = ""
        try:
            first_rows = _read(options).head().to_string(max_cols=12)
        finally:
            entries |= {"Warnings": [as_flags(str(warning.message)) for warning in caught]} if caught else {}
            for place, notes in entries.items():
                print(place, *(f"  {as_flags(note)}" for note in notes), sep="\n")
            print(first_rows, flush=True)


def _read(options: argparse.Namespace) -> pd.DataFrame:
    given = {name: getattr(options, name) for name in READING}
    given["columns"], causes = dict(options.columns or ()), options.causes or []
    if len(causes) > 1 and not all("=" in cause for cause in causes):
        raise LifeTableError("--causes takes pairs such as cancer=C00-C97, or the name of one list.")
    given["causes"] = causes[0] if causes and "=" not in causes[0] else dict(map(_pair, causes))
    if options.measure and len(options.measure) == 1:
        given["measure"] = options.measure[0]
    given["age_labels"] = {label: ages or None for label, ages in options.age_labels or ()}
    given["header_lines"] = [] if options.header_lines == [0] else options.header_lines
    given["separator"] = "\t" if options.separator == "\\t" else options.separator
    return read(*options.files, **given)


def _check_options(options: argparse.Namespace) -> None:
    if options.ages and not options.standard:
        raise LifeTableError("--ages is the range of the standardized rates. Add --standard.")
    if options.ages and not 0 <= options.ages[0] < options.ages[1]:
        raise LifeTableError("--ages takes the lower age first, as in --ages 0 75.")
    if options.rates_only and (not options.standard or options.eliminate or options.open_age is not None):
        raise LifeTableError(
            "--rates-only needs --standard, and makes no table for --eliminate or --open-age."
        )
    if (options.digits is not None or options.suppress is not None) and not options.report:
        raise LifeTableError("--digits and --suppress are for the report. Add --report.")


def _analyse(options: argparse.Namespace) -> pd.DataFrame:
    """The result by age."""
    data = _read(options)
    for key in options.pool or ():
        data = data.lt.pool(key)
    for key, _, label in (total.partition("=") for total in options.total or ()):
        data = data.lt.pool(key, label=label or "total")
    if options.window is not None:
        if "year" not in data.index.names:
            raise LifeTableError("--window pools years, and the data have none. Leave it out.")
        data = data.lt.pool("year", window=options.window)
    is_short = options.ages and not options.eliminate and _ends_before(data, options.ages[1])
    if not (options.rates_only or is_short):
        return _table(data, options)
    if not options.rates_only:
        warn(f"There is no life table, because the ages end at {options.ages[1]:g}.")
    counts = data.filter(["n", *Schema.of(data.columns).counts, *windows.bounds_of("year")])
    counts = counts.lt.regroup(options.regroup) if options.regroup else counts
    return counts.lt.standardize(options.standard, ages=options.ages, errors=options.errors)


def _report(result: pd.DataFrame, options: argparse.Namespace) -> documents.Document:
    ages = options.at
    if not ages and (options.summary or options.standard):
        ages = (
            [result.index.get_level_values("age").min()]
            if options.summary or "ex" in result.columns
            else None
        )
    shown, method, names = text.report(result, [], ages, options.digits, options.suppress, None)
    return documents.Document(shown, method.notes(names, options.suppress))


def _ends_before(data: pd.DataFrame, age: float) -> bool:
    """Whether the file holds only younger ages, as one for premature mortality does."""
    return bool(data.index.get_level_values("age").max() < age < math.inf)


def _table(data: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    counted = Schema.of(data.columns).exposure is not None
    if options.regroup and counted:
        data = data.lt.regroup(options.regroup)
    table = data.lt.table(open_age=options.open_age, errors=options.errors)
    if options.regroup and not counted:  # rates do not add up, so their table is abridged
        table = table.lt.regroup(options.regroup)
    if options.eliminate:
        table.lt.eliminate(options.eliminate)
    if options.standard:
        table.lt.standardize(options.standard, ages=options.ages, errors=options.errors)
    if "deaths" in table.columns:
        table.lt.standard_errors()
    else:
        warn("There are no intervals, because they need a column 'deaths'.")
    return table


def _figure(result: pd.DataFrame) -> Any:
    """Life expectancy by age, or by population for a summary."""
    figure = needs("matplotlib.figure", "plot").Figure(figsize=(7.2, 5.4), layout="constrained")
    if "ex" not in result.columns:
        raise LifeTableError("--plot draws life expectancy, which needs all ages. Leave it out.")
    result.lt.plot(["ex", *_eliminated(result, "ex")], ax=figure.subplots())
    return figure


def _eliminated(result: pd.DataFrame, *kinds: str) -> list[str]:
    """The columns of these measures that `eliminate()` wrote."""
    written = Schema.of(result.columns).written_by(measures.ELIMINATE)
    return [name for name, meaning in written.items() if meaning.measure.name in kinds]


def _as_text(result: pd.DataFrame, summary: bool) -> str:
    """The main columns, rounded as life tables are printed."""
    schema = Schema.of(result.columns)
    estimates = ["age", *measures.COUNTS, "ex"] if summary else list(_PRINTED)
    estimates += _eliminated(result, "ex", "gain")
    estimates += [name for name in schema.standardized if name != "weight"]
    names = [name + part for name in estimates for part in ("", "_lower", "_upper")]
    shown = result[[name for name in names if name in result.columns]]
    digits = {name: schema.meanings[name].measure.digits for name in shown.select_dtypes("number").columns}
    formats = {name: ("{:g}" if name in ("n", "age") else f"{{:.{d}f}}").format for name, d in digits.items()}
    shown = result.filter(windows.bounds_of("year")).join(shown) if windows.bounds_in(result) else shown
    flat = shown.reset_index(drop=shown.index.names == [None])
    return flat.to_string(index=False, formatters=formats)


def _tell(message: str) -> None:
    """One line on standard error, with arguments spelled as the command's options."""
    print("lifetab:", as_flags(message), file=sys.stderr)
