"""The `lifetab` command: read, build, add intervals, print or write."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pandas as pd

from lifetab.errors import LifeTableError, LifeTableWarning, warn
from lifetab.frame import columns
from lifetab.io import read, write

_DECIMALS = {"mx": 6, "qx": 6, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2, "gain": 2, "asr": 1}
_ADDED = ("ex_without_", "gain_")
_PRINTED = ("n", *columns.COUNTS, "mx", "qx", "lx", "ex", "basis")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifetab: {message}. See lifetab --help.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lifetab", description="Life tables with 95% intervals, from deaths and population by age."
    )
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="CSV, Parquet or Human Mortality Database files")
    add(
        "--by",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY",
        help="columns that tell populations apart",
    )
    add("--eliminate", nargs="+", action="extend", metavar="CAUSE", help="add the table without each cause")
    add("--standard", metavar="NAME", help="add rates per 100,000 standardized to who, esp2013, us2000, ...")
    add("--open-age", type=float, metavar="AGE", help="make one open interval of all ages from this one")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, if the file leaves it unclear",
    )
    add(
        "--errors",
        choices=["raise", "coerce"],
        default="raise",
        help="coerce: leave broken populations empty",
    )
    add("--summary", action="store_true", help="one row per population, at its first age")
    add("-o", "--output", type=Path, metavar="OUT", help="write every column, unrounded, to .csv or .parquet")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LifeTableWarning)
            if options.output:
                write.require_writable(options.output, options.files)
            result = _analyse(options)
            if options.output:
                write.write(result, options.output)
        for warning in caught:
            _tell(f"warning: {warning.message}")
        if not options.output:
            print(_as_text(result, options.summary), flush=True)
    except LifeTableError as error:
        _tell(str(error))
        return 1
    except BrokenPipeError:  # as in `lifetab FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _analyse(options: argparse.Namespace) -> pd.DataFrame:
    data = read(*options.files, by=options.by, decimal=options.decimal)
    table = data.lt.table(open_age=options.open_age, errors=options.errors)
    if options.eliminate:
        table.lt.eliminate(options.eliminate)
    if options.standard:
        table.lt.standardize(options.standard, errors=options.errors)
    if "deaths" in table.columns:
        table.lt.standard_errors()
    else:
        warn("There are no intervals, because they need a column 'deaths'.")
    return table.lt.summary() if options.summary else table


def _as_text(result: pd.DataFrame, summary: bool) -> str:
    """The main columns, rounded as life tables are printed."""
    estimates = ["age", *columns.COUNTS, "ex"] if summary else _PRINTED
    estimates = [*estimates, *(name for name in columns.estimates(result.columns) if name.startswith(_ADDED))]
    estimates += columns.standardized(result.columns)
    names = [name + part for name in estimates for part in ("", "_lower", "_upper")]
    shown = result[[name for name in names if name in result.columns]]
    formats = {
        name: f"{{:.{_DECIMALS.get(name.partition('_')[0], 0)}f}}".format
        if name not in ("n", "age")
        else "{:g}".format
        for name in shown.select_dtypes("number").columns
    }
    flat = shown.reset_index(drop=shown.index.names == [None])
    return flat.to_string(index=False, formatters=formats)


def _tell(message: str) -> None:
    """One line on standard error, with arguments spelled as the command's options."""
    message = re.sub(r"by=\[(.*?)\]", lambda match: "--by " + match[1].replace(",", ""), message)
    message = re.sub(r"\b(by|open_age|decimal|errors)=", lambda m: f"--{m[1].replace('_', '-')} ", message)
    print("lifetab:", re.sub(r" +([.,])(?= |$)", r"\1", " ".join(message.split())), file=sys.stderr)
