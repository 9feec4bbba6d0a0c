"""The foundation on pandas: frames become (population, age) arrays, and results become columns.

A method starts from a `Gate`, whose `Populations` hand out `Block`s and put what is computed back on the
right rows. The names below are those that nearly every subject needs.
"""

from lifetab.frame.accessor_base import Accessor, F
from lifetab.frame.estimates import with_interval, with_limits
from lifetab.frame.findings import Findings
from lifetab.frame.gate import Gate
from lifetab.frame.keys import By, Key, as_list
from lifetab.frame.lookup import Lookup
from lifetab.frame.measures import name_of
from lifetab.frame.pairs import Pairs
from lifetab.frame.populations import Block, Populations
from lifetab.frame.schema import Schema
from lifetab.frame.table_gate import TableGate

__all__ = [
    "Accessor", "Block", "By", "F", "Findings", "Gate", "Key", "Lookup", "Pairs", "Populations", "Schema",
    "TableGate", "as_list", "name_of", "with_interval", "with_limits",
]  # fmt: skip
