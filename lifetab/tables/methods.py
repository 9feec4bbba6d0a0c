"""Building life tables, and changing their ages."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from lifetab.errors import require_positive
from lifetab.frame import Accessor, By, F, Gate, Schema, TableGate
from lifetab.frame.gate import has_basis
from lifetab.tables import inputs, regroup
from lifetab.tables.table import Settings, table


class TableMethods(Accessor[F]):
    def table(
        self,
        *,
        by: By = None,
        ax: str | pd.DataFrame = "auto",
        fraction: Any = None,
        a0: str | float | pd.Series = "andreev-kingkade",
        sex: Hashable = None,
        radix: float = 100_000,
        open_age: float | None = None,
        errors: str = "raise",
        years: float | None = None,
        separation: Any = None,
        age: Hashable = "age",
        deaths: Hashable = "deaths",
        population: Hashable = "population",
    ) -> F:
        """Build a life table for every population in the frame, which is left as it is.

        The frame needs `deaths` with `population` (person-years) or `at_risk` (alive at the start
        of the interval), or else `mx`, `qx` or `lx`.

        Parameters
        ----------
        by : name or list of names, optional
            Columns that tell populations apart, besides the named index levels.
        ax : str or DataFrame, default "auto"
            The rule for the years lived in an interval by those who die in it, the first year of
            life aside: "auto", "midpoint", "constant", "chiang", "greville", "reed-merrell",
            "keyfitz", "king", "wiesler" or "sirken", or a life table to borrow them from. Under
            "auto", a column `ax` or `fraction` is used where it has a value.
        fraction : number, one value per age, or str, optional
            Chiang's share of the interval lived, or the name of one of his sets, such as
            "france_1969". What it gives overrides `ax` and `a0`.
        a0 : str or number, default "andreev-kingkade"
            The first year of life: "andreev-kingkade", "coale-demeny", "keyfitz", "constant", or a share
            of the year, which a Series gives by key. Any but the default overrides a column `ax` or
            `fraction`.
        sex : str, optional
            "female", "male" or "total", or the key that holds it, if that is not named "sex".
        radix : number, default 100_000
            Survivors at the first age.
        open_age : number, optional
            Make one open interval of all ages from this one.
        errors : {"raise", "coerce"}
            With "coerce", a population with broken data gets NaN and the rest are computed.
        years : number, optional
            The years that the deaths cover, if `population` covers one. The table's `population`
            is in person-years.
        separation : number, column, or dict or Series by key, optional
            Jensen's separation factor `f`, which sets `L0 = f l0 + (1 - f) l1` and leaves `q0` alone.
        age, deaths, population : name
            The columns to use, if they have other names. The table has the usual ones.

        Returns
        -------
        DataFrame
            Sorted and indexed by keys and numeric age, with `n`, the counts, `mx`, `ax`, `qx`,
            `px`, `lx`, `dx`, `Lx`, `Tx`, `ex`, `basis` and the frame's other columns.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.table()
        >>> print(f"{table.loc[0, 'ex']:.2f}")
        71.95
        """
        frame = inputs.with_usual_names(self._frame, deaths=deaths, population=population)
        require_positive("radix", radix)
        recounted = frame is not self._frame
        settings = Settings(ax, fraction, a0, sex, separation, radix, open_age, years)
        gate = Gate(frame, by, age=age, errors=errors, ages=None, rebuilding=True)
        # With deaths="deaths_male", the column "deaths_female" is no cause of them.
        return table(gate, settings, gate.schema.causes if deaths == "deaths" else [], recounted)

    def regroup(
        self,
        ages: Iterable[Any],
        *,
        by: By = None,
        age: Hashable = "age",
        deaths: Hashable = "deaths",
        population: Hashable = "population",
    ) -> F:
        """Return counts, or a finished table, in wider age groups.

        Counts are added up. A table is abridged as in Chiang (1978), chapter 5, section 3.2: `lx`
        and `ex` stay what they were at the new groups' starts, and a merged rate has the `basis` "given".
        Any other column is kept if it has one value per population, and is otherwise missing where ages
        were merged.

        Parameters
        ----------
        ages : list of starts or labels
            The new groups, each starting where one of the data's does. The last takes all the rest.
        by, age, deaths, population
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> lifetab.datasets.load("california_1970").lt.regroup([0, 15, 65])["deaths"].tolist()
        [8741.0, 57414.0, 100174.0]
        """
        frame = inputs.with_usual_names(self._frame, deaths=deaths, population=population)
        if (schema := Schema.of(frame.columns)).is_finished and has_basis(frame):
            gate: Gate = TableGate(frame, by, "regroup")
        else:
            regroup.require_counts(schema)
            gate = Gate(frame, by, age=age)
        result = regroup.regroup(gate, regroup.into_groups(gate.findings, ages))
        gate.findings.report()
        return result
