"""The verb `estimate`: parameters from the three classic cage experiments."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, overload

from experiments.common.arguments import checked
from experiments.inference.cages.growth import estimate_growth
from experiments.inference.cages.predation import estimate_predation
from experiments.inference.cages.reproduction import estimate_reproduction
from experiments.inference.cages.result import CageEstimate
from experiments.inference.groups import Groups, Where, estimate_by_group, open_table
from experiments.io.spreadsheets.reader import Data, Table
from meanfield.errors import InputError, choose
from meanfield.scenario.declaration import DIFFERENCES, KEYS, RESPONSE_OPTIONS


class _Experiment(NamedTuple):
    """A kind of experiment. Its function takes a table, the area, and the experiment's options by name."""

    function: Callable[..., CageEstimate]
    scenario_keys: tuple[str, ...] = ()  # that it takes as further options

    def option_names(self) -> list[str]:
        parameters = inspect.signature(self.function).parameters.values()
        named = [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]
        return [*named, *self.scenario_keys]


_EXPERIMENTS = {
    "growth": _Experiment(estimate_growth),
    "predation": _Experiment(estimate_predation),
    "reproduction": _Experiment(estimate_reproduction, RESPONSE_OPTIONS),
}


@overload
def estimate(
    kind: str,
    data: Data,
    *,
    area: float | None = ...,
    sheet: str | None = ...,
    decimal: str | None = ...,
    encoding: str | None = ...,
    where: Where = ...,
    by: None = ...,
    pool: bool = ...,
    **options: Any,
) -> CageEstimate: ...


@overload
def estimate(
    kind: str,
    data: Data,
    *,
    area: float | None = ...,
    sheet: str | None = ...,
    decimal: str | None = ...,
    encoding: str | None = ...,
    where: Where = ...,
    by: str,
    pool: bool = ...,
    **options: Any,
) -> Groups[CageEstimate]: ...


@checked
def estimate(
    kind: str,
    data: Data,
    *,
    area: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Where = (),
    by: str | None = None,
    pool: bool = False,
    **options: Any,
) -> CageEstimate | Groups[CageEstimate]:
    """Estimate parameters from a cage experiment on growth, predation or reproduction.

    Parameters
    ----------
    kind : {"growth", "predation", "reproduction"}
        The experiment. Growth gives `r` and `K`. Predation gives `b` and the shape of the functional response.
        Reproduction gives `b/C` and `s`, and also `C` if `b` is known.
    data : path, DataFrame or dict of lists
        A spreadsheet, or its columns.
    area : float, optional
        The `area` for the saved scenario: the individuals in one unit of the data. It changes no estimate.
    sheet : str, optional
        The sheet of a workbook that holds the data.
    decimal : {"point", "comma"}, optional
        The decimal mark, if the numbers leave it open.
    encoding : str, optional
        The file's code page, such as "cp1251", if it is not UTF-8.
    where : dict, or list of "column=value", optional
        Use only the rows that have these values.
    by : str, optional
        A column whose groups of rows are estimated separately.
    pool : bool, default False
        Pool the rows even if their groups differ.
    **options
        The experiment's options, which are those of the command. A column is given by its heading or its number.

        - Growth: the columns `time`, `prey` and `count`; the order of the `dates`; and their `time_unit`.
        - Predation: the columns `offered`, and `killed` or `survivors`; `predators` and `duration`, as columns or
          numbers; `killed_as`, which is "count", "percent" or "share"; and `replaced`, if eaten prey were replaced.
        - Reproduction: the columns `prey` and `rate`; `b`; and any other key of the functional response, such as
          `handling` and `hill`.

    Returns
    -------
    CageEstimate or Groups
        The `parameters` with their 95% `intervals`, which `save_scenario` adds to a scenario file. With `by`, the
        attribute `groups` holds such a result for each group.

    Examples
    --------
    >>> trial = {"offered": [100], "killed": [60]}
    >>> round(attofox.estimate("predation", trial, predators=1, duration=2).parameters["b"], 4)
    0.4581
    """
    experiment = _EXPERIMENTS[choose("experiment", kind, _EXPERIMENTS)]
    if differences := [name for name in options if name.lower() in DIFFERENCES]:
        raise InputError(
            f"estimate covers animals that are all alike, so it cannot take {', '.join(differences)}. "
            "Give by to estimate each group of animals separately."
        )
    known = experiment.option_names()
    options = {choose("option", name, known): value for name, value in options.items()}
    if area is not None:
        area = KEYS["area"].check("area", area)

    def estimate_one(table: Table) -> CageEstimate:
        return experiment.function(table, area, **options)

    table = open_table(data, sheet=sheet, decimal=decimal, encoding=encoding, where=where, pool=pool)
    if by is None:
        return estimate_one(table)
    return estimate_by_group(table, by, estimate_one)
