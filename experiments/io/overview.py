"""One line about a landscape, by which a user can check that its spreadsheets were read as meant."""

import numpy as np

from experiments.common.formatting import counted, number
from meanfield import Scenario


def landscape_overview(scenario: Scenario) -> str:
    """Return a sentence with the number of patches and links, the total area, and the strongest link's direction."""
    network = scenario.network
    size = scenario.size
    patches = "1 patch" if size == 1 else f"{size:,} patches"
    links = size * (size - 1) if network.island else len(network.share)
    total_area = number(scenario.each("area").sum(), 6)
    line = f"Landscape: {patches}, {counted(links, 'link')}, total area {total_area}"
    if network.island:
        return f"{line}; each patch sends a share of {number(1 / (size - 1), 3)} to every other."
    if not links:
        return f"{line}."
    strongest = network.share.argmax()
    source = scenario.names[network.source[strongest]]
    target = scenario.names[network.target[strongest]]
    share = number(network.share[strongest], 3)
    return f"{line}; the strongest link is from '{source}' to '{target}', with a share of {share}."


def seems_in_degrees(scenario: Scenario) -> bool:
    """Return whether distances come from an x and a y that look like degrees: a small cluster, far from the origin."""
    if scenario.layout != "distance" or scenario.links or scenario.distances or isinstance(scenario.patches, int):
        return False
    points = np.array([(patch.get("x", np.nan), patch.get("y", np.nan)) for patch in scenario.patches])
    furthest = np.abs(points).max(axis=0)  # from the origin, along each axis
    fits_the_globe = furthest.max() <= 180 and furthest.min() <= 90
    has_fractions = (points % 1).any()
    extent = np.ptp(points, axis=0).max()
    is_far_from_origin = 3 * extent < furthest.max()
    return bool(fits_the_globe and has_fractions and is_far_from_origin)
