"""The arguments and options that several verbs share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Scenario = Annotated[str, Argument(metavar="[SCENARIO]", help="A preset's name or a TOML file.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in --set C=2.5. Repeatable.")
]
Runs = Annotated[int, Option(help="How many runs to simulate.")]
Seed = Annotated[int | None, Option(help="Makes the runs repeatable. If left out, one is drawn and printed.")]
Engine = Annotated[str, Option(metavar="counts|mesa", help="counts is fast; mesa runs real agents by the same law.")]
Workers = Annotated[int | None, Option(help="Cores to use; by default all. It never changes the numbers.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the figure, tables and record.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and save nothing unless --out is given.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing result.")]
Exact = Annotated[bool, Option("--exact", help="Solve the master equation, with no sampling.")]
Sheet = Annotated[str | None, Option(help="The sheet to read, in a workbook with several.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The file's decimal mark, if it is unclear.")]
