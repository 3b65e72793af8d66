"""Grow the patch in calm years, under weather, and under catastrophes (Lande 1993)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab, power, slope
from experiments.viability.mvp import mvp
from experiments.viability.sizes import varied
from meanfield.scenario.variants import average_year

BLOWS: dict = {"catastrophe_rate": 0.05, "catastrophe_prey": 0.7, "catastrophe_predators": 0.4}


def study(lab: Lab) -> Findings:
    base = lab.scenario("bad-years", area=1, **BLOWS)
    calm = average_year(base.replace(catastrophe_rate=0))
    worlds = {
        "calm": calm,
        "weather": base.replace(catastrophe_rate=0),
        "catastrophes": base.replace(weather_prey=0, weather_predators=0),
    }
    areas, rows = base.area * np.array([1, 1.5, 2, 3, 4, 8, 16, 32, 64]), []
    for area in areas:
        reached = {name: world for name, world in worlds.items() if name != "calm" or area <= 4 * base.area}
        rows.append({"area": area})
        for name, world in reached.items():
            rows[-1] |= lab.median_time(name, varied(world, "area", area), 200 * base.horizon, 600)
    table = pd.DataFrame(rows)
    large = table[table.area >= 4 * base.area]
    minima = {name: mvp(world, upto=256 * base.area, **lab.how(1000)).minimum for name, world in worlds.items()}
    measures: dict = {"calm_factor": math.exp(slope(table.area, np.log(table.calm))), "mvp": minima}
    measures |= {f"{name}_power": power(large.area, large[name]) for name in ("weather", "catastrophes")}
    needs = {name: f"more than {256 * base.area:g}" if area is None else f"{area:g}" for name, area in minima.items()}
    sentences = [
        f"In calm years each further unit of area multiplies the median time to extinction by "
        f"{number(measures['calm_factor'], 2)}.",
        f"From an area of {4 * base.area:g} on, that time goes only as area to the power "
        f"{number(measures['weather_power'], 2)} under "
        f"weather, and {number(measures['catastrophes_power'], 2)} under catastrophes.",
        f"For a 95% chance of lasting to t = {base.horizon:g}, the area must be {needs['calm']} in calm years, "
        f"{needs['weather']} under weather, and {needs['catastrophes']} under catastrophes.",
    ]
    texts = ("In bad years, more room buys little time", "area", "median time")
    return Findings(
        base,
        table,
        sentences,
        measures,
        {"time": partial(curves, table=table, x="area", series={name: name for name in worlds}, texts=texts, log="xy")},
    )
