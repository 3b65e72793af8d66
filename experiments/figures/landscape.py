"""Linked patches: a map of them, and patch against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from experiments.figures.lettering import make_legible, name_ticks, shortened
from experiments.figures.populations import thinned
from experiments.figures.style import GREY, INK, label
from meanfield.scenario.labels import Labels, capitalised

MOST_LINKS = 5000  # that a map draws
MOST_NAMES = 20  # with more patches than this, none is named
MOST_CELLS = 1000  # about as many rows, and columns, as an image shows
COLOUR_MAPS = {"prey": "Blues", "predators": "Oranges"}
_LARGEST_DOT = 260  # square points
_SMALLEST_OUTLINED_DOT = 20  # square points: an outline would hide the colour of a smaller dot


def occupancy_map(
    ax: Axes,
    places: np.ndarray,
    links: np.ndarray,
    occupancy: np.ndarray,
    names: Sequence[str],
    species: str,
    note: str,
    labels: Labels,
) -> None:
    """Draw the patches as dots that are coloured by one species' occupancy, with the links between them.

    `places` are by axis and patch, and `links` are rows of source, target and share. The `note` goes underneath.
    """
    _draw_links(ax, places, links)
    if len(links) > MOST_LINKS:
        note = f"the {MOST_LINKS:,} strongest links"
    dot_area = _dot_area(places)
    dots = ax.scatter(
        places[0],
        places[1],
        s=dot_area,
        c=occupancy,
        cmap=COLOUR_MAPS[species],
        vmin=0,
        vmax=1,
        edgecolors=INK,
        linewidths=0.5 if dot_area > _SMALLEST_OUTLINED_DOT else 0.0,
        zorder=2,
    )
    ax.figure.colorbar(dots, ax=ax, label="occupancy at the end")
    if len(names) <= MOST_NAMES:
        _name_patches(ax, places, names, dot_area)
    ax.margins(0.15)
    ax.set(xticks=[], yticks=[])
    ax.set_aspect("equal", "datalim")
    label(ax, f"{capitalised(labels.species(species))}: the patches", note, "")
    ax.spines[:].set_visible(False)


def _draw_links(ax: Axes, places: np.ndarray, links: np.ndarray) -> None:
    """Draw the strongest links. A line is wider for a larger share, and thinner where there are more patches."""
    strongest = links[np.argsort(-links[:, 2], kind="stable")[:MOST_LINKS]]
    ends = strongest[:, :2].astype(int)
    shares = strongest[:, 2]
    widest = min(2.0, 12 / places.shape[1] ** 0.5)  # points
    widths = widest * (0.1 + 0.9 * shares / shares.max(initial=1e-300))
    ax.add_collection(LineCollection(list(places.T[ends]), colors=GREY, linewidths=widths, zorder=1))


def _dot_area(places: np.ndarray) -> float:
    """Return an area, in square points, at which the dots fit both the panel and a row across it."""
    dots_across = min(len(np.unique(places[0].round(9))), 40)
    fits_panel = 9000 / places.shape[1]
    fits_row = 25_000 / dots_across**2
    return min(_LARGEST_DOT, fits_panel, fits_row)


def _name_patches(ax: Axes, places: np.ndarray, names: Sequence[str], dot_area: float) -> None:
    """Write each patch's name just above its dot."""
    points_above = dot_area**0.5 / 2 + 3.5
    for name, place in zip(shortened(names), places.T, strict=True):
        text = ax.annotate(
            name,
            place,
            (0, points_above),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},  # or a link strikes through the name
        )
        make_legible(text)


def against_time(
    ax: Axes,
    time: np.ndarray,
    counts: np.ndarray,
    names: Sequence[str],
    species: str,
    top: float,
    title: str,
    labels: Labels,
) -> None:
    """Draw one species' counts, by patch and sample, as an image whose colours run from one animal to `top`.

    An empty patch is white, and a fraction of an animal is grey.
    """
    shown = counts[thinned(len(counts), MOST_CELLS), thinned(len(time), MOST_CELLS)]
    fraction_of_an_animal = 0.5  # stands for any count below it, however small
    image = ax.imshow(
        np.where(shown > 0, np.maximum(shown, fraction_of_an_animal), np.nan),
        cmap=colormaps["viridis"].with_extremes(under="#c8c8c8", bad="white"),
        norm=LogNorm(1 - 1e-9, max(top, 2)),
        aspect="auto",
        interpolation="nearest",
        extent=(time[0], time[-1], len(names) + 0.5, 0.5),
    )
    has_fractions = ((shown > 0) & (shown < 1)).any()
    meaning = "individuals (grey: below 1)" if has_fractions else "individuals (white: none)"
    ax.figure.colorbar(image, ax=ax, extend="min" if has_fractions else "neither", label=meaning, format="{x:g}")
    if len(names) <= MOST_NAMES:
        name_ticks(ax.yaxis, range(1, len(names) + 1), names)
    label(ax, f"{capitalised(labels.species(species))}: {title}", labels.with_time_unit("time"), "patch")
