"""The page's two pictures, as PNG."""

import io
import threading

import numpy as np
from matplotlib.figure import Figure

from experiments.figures.populations import mvp_line, thinned
from experiments.figures.style import COLOURS, INK, PALETTE, headroom, label
from experiments.page.state import Outlook
from meanfield.model.scenario import SPECIES

_drawing = threading.Lock()  # Matplotlib's fonts are shared between threads


def _png(figure: Figure) -> bytes:
    figure.subplots_adjust(left=0.07, right=0.975, bottom=0.17, top=0.9, wspace=0.2)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=110, pil_kwargs={"compress_level": 1})
    return picture.getvalue()


def live(outlook: Outlook, path: np.ndarray) -> bytes:
    """The Mesa run over the deterministic curve, in time and in the phase plane."""
    with _drawing:
        figure, solved = Figure((10, 2.75)), outlook.equations
        over_time, plane = figure.subplots(1, 2, width_ratios=(2, 1))
        for name, counts, own in zip(SPECIES, solved.counts, path[1:], strict=True):
            over_time.plot(solved.time, counts, color=COLOURS[name], lw=0.8, ls="--", alpha=0.7)
            over_time.plot(path[0], own, color=COLOURS[name], lw=1.4, label=name)
        over_time.plot([], [], color=INK, lw=0.8, ls="--", label="equations")
        mvp_line(over_time, outlook.scenario.mvp)
        headroom(over_time, over_time.dataLim.ymax, 0.2)
        over_time.set_xlim(0, solved.time[-1])
        label(over_time, "One Mesa run", "time", "individuals", loc="upper right", ncols=4)
        plane.plot(*solved.counts, color=INK, lw=0.6, ls="--", alpha=0.6)
        plane.plot(*path[1:], color=PALETTE[2], lw=1, marker="o", markevery=[-1])
        label(plane, "Phase plane", "prey", "predators")
        return _png(figure)


def bands(outlook: Outlook) -> bytes:
    """The ensemble against the equations, and the risk over time."""
    with _drawing:
        figure, runs = Figure((10, 2.75)), outlook.runs
        over_time, risk = figure.subplots(1, 2, width_ratios=(2, 1))
        every = thinned(len(runs.time), 500)
        for i, name in enumerate(SPECIES):
            over_time.fill_between(
                runs.time[every], *runs.quantiles[::2, i, every], color=COLOURS[name], alpha=0.18, lw=0
            )
            over_time.plot(runs.time, runs.mean[i], color=COLOURS[name], lw=1.4, label=f"mean {name}")
            over_time.plot(
                runs.time, outlook.equations.counts[i], color=INK, lw=0.7, ls="--", label="equations" if i else None
            )
        headroom(over_time, over_time.dataLim.ymax, 0.2)
        over_time.set_xlim(0, runs.time[-1])
        label(
            over_time,
            f"{runs.runs:,} runs, with the band that holds 90%",
            "time",
            "individuals",
            loc="upper right",
            ncols=3,
        )
        runs.plot(risk, "extinction")
        risk.legend(fontsize=7, ncols=3, loc="upper left", frameon=False, columnspacing=0.8, handlelength=1.5)
        return _png(figure)
