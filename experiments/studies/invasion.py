"""Release predators at one end of a line of patches that are full of prey."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import counted, number
from experiments.figures.charts import curves
from experiments.simulation.compare import compare
from experiments.studies.context import Findings, Lab

LINE: dict = {"clock": "continuous", "r": 0.1, "K": 200, "b": 0.05, "s": 1, "C": 2, "prey": 200, "predators": 0}
LINE |= {
    "layout": "line",
    "dispersal_predators": 0.1,
    "horizon": 80,
    "dt": 0.5,
    "patches": [{"predators": 5}] + [{}] * 19,
}


def study(lab: Lab) -> Findings:
    base = lab.scenario("patch", varies=["patches"], **LINE)
    result = compare(base, **lab.how(200))
    first, time = result.meanfield.by_patch[1, 0], result.time
    assert result.occupancy is not None
    trough = int(np.nanargmin(first))
    peak = trough + int(np.nanargmax(first[trough:]))
    table = pd.DataFrame(
        {"time": time, "equations": first, "mean": result.patch_mean[1, 0], "occupancy": result.occupancy[1, 0]}
    )
    lost = result.outcomes.predators_extinct_at
    measures = {
        "trough": first[trough],
        "second_peak": first[peak],
        "peak_time": time[peak],
        "runs_with_predators": int((~(lost <= time[peak])).sum()),
    }
    sentences = [
        f"In the equations the first patch's predators fall to {number(first[trough], 2)} at t = {time[trough]:g}."
    ]
    if first[trough] < 1 <= first[peak]:
        sentences.append(
            f"From that fraction of an animal they raise a second wave, of {number(first[peak], 3)} at t = "
            f"{time[peak]:g}."
        )
    sentences.append(
        f"By t = {time[peak]:g}, {measures['runs_with_predators']:,} of {counted(result.runs, 'run')} of individuals "
        f"still have a predator anywhere."
    )
    panels: dict = {name: result._panels()[name] for name in ("predators_equations", "predators_run")}
    texts = ("Predators in the first patch", "time", "individuals")
    shown = table.assign(mean=table["mean"].where(table["mean"] > 0))
    panels["first"] = partial(
        curves,
        table=shown,
        x="time",
        series={"mean of the runs": "mean"},
        theory={"equations": "equations"},
        levels={"one animal": 1},
        texts=texts,
        log="y",
    )
    return Findings(base, table, sentences, measures, panels)
