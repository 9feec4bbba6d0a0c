"""The methods that make counts ready for a table."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError
from lifetab.frame import Accessor, By, F, Gate, as_list
from lifetab.frame.keys import require_name
from lifetab.frame.partition import require_together
from lifetab.frame.populations import require_plain
from lifetab.prepare.pool import pool


class PrepareMethods(Accessor[F]):
    def pool(
        self,
        key: Hashable,
        *,
        label: Any = None,
        groups: Mapping[Any, Any] | pd.Series | Hashable = None,
        window: int | None = None,
        by: By = None,
    ) -> F:
        """Add up counts over one key: all its values, groups of them, rolling windows, or as an added total.

        Populations with different age groups are pooled in those that they share. A missing count makes its
        sum missing. A total that is there already, labelled as one or equal to the sum of the others, stands
        for its parts and is never added to them.

        Parameters
        ----------
        key : name
            The index level or column to sum over. With no other argument it is dropped.
        label : optional
            Keep the populations, and add their sum under this value of the key, such as "total".
        groups : dict, Series or name, optional
            Each value's group, which takes its place; or the column that holds it, which becomes the key.
        window : int, optional
            Sum each whole run of this many years. The key is the middle one, or the earlier of two, and
            `first_<key>` and `last_<key>` say which years they are.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            The counts by keys and age, and any column that describes all of a pool's populations alike.
            A table's results are dropped: call `table` again.

        Examples
        --------
        >>> import lifetab
        >>> counts = lifetab.datasets.load("us_1969_71").lt.pool("sex", label="total")
        >>> counts.lt.table().lt.summary()["ex"].round(1).to_dict()
        {'female': 74.7, 'male': 67.0, 'total': 70.7}
        """
        require_plain(self._frame)
        require_name(self._frame, "key", key)
        require_together(key)
        if key == "age":
            raise LifeTableError("pool() adds up populations. To merge ages, call regroup().")
        if sum(argument is not None for argument in (label, groups, window)) > 1:
            raise LifeTableError(
                "Give pool() one of label=, groups= and window=, and call it again for another."
            )
        gate = Gate(self._frame, [*as_list(by), key])
        result = pool(gate, key, label, groups, window)
        gate.findings.report()
        return result
