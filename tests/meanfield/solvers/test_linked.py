import numpy as np
import pytest
from helpers import (
    CATASTROPHES,
    CLOCKS,
    OPTIONS,
    line,
    moving,
    small,
)
from pytest import approx

from meanfield import equilibria, preset, regime, trajectory


def test_the_line():
    mapped, flowed = (trajectory(line(clock)).by_patch for clock in CLOCKS)
    assert mapped[..., 1] == approx(np.array([[20.214, 48.7999, 14.125], [6.27, 0.297, 0]]))
    assert mapped[..., 30] == approx(np.array([[16.7269471, 38.3436702, 7.4822686], [9.1508239, 10.7255754, 7.465799]]))
    assert flowed[..., 30] == approx(np.array([[15.5031505, 35.5824929, 7.2055478], [8.881261, 11.1819657, 6.7535529]]))
    assert trajectory(line("continuous", dt=0.1), "rk4").by_patch[..., -1] == approx(flowed[..., 30])


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("name", OPTIONS)
def test_unlinked_patches_follow_their_own_equations_with_every_option(name, clock):
    one = small(
        clock, horizon=12, actions=[{"time": 4.5, "prey": -3, "predators": 2}], **CATASTROPHES | OPTIONS[name]
    ).replace(ceiling=None)
    plain = {"handling": 0, "hill": 1, "refuge": 0, "allee": 0, "predator_crowding": 0, "area": 2}
    both = trajectory(one.replace(patches=[{}, plain])).by_patch
    for place, own in enumerate((one, one.replace(**plain))):
        assert both[:, place] == approx(trajectory(own).counts, rel=1e-6, abs=1e-7)


def test_like_patches_follow_one_patch_whether_or_not_that_is_assumed():
    same = small("continuous", patches=4, layout="line", flight=0.01, **moving(0.2))
    forced = same.replace(patches=[{"r": 0.5 + 1e-13}, {}, {}, {}])
    assert trajectory(forced).by_patch == approx(trajectory(same).by_patch, rel=1e-7)
    assert np.sort_complex(equilibria(forced)[0].eigenvalues) == approx(
        np.sort_complex(equilibria(same)[-1].eigenvalues), abs=1e-6
    )


def test_each_patch_keeps_the_true_depth_of_its_trough():
    audits = trajectory(preset("attofox", patches=[{}, {"predators": 20_000}])).patch_audit["prey"]
    assert audits[0].minimum == approx(4.8218746e-19, rel=1e-6, abs=0) and audits[0].recovered
    assert audits[1].log10_minimum == approx(
        trajectory(preset("attofox", predators=20_000)).audit["prey"].log10_minimum
    )


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_linked_equilibrium_is_where_the_trajectory_ends(clock):
    fate, end = regime(line(clock)), trajectory(line(clock, horizon=600)).counts[:, -1]
    assert fate.regime == "damped-cycles" and [fate.equilibrium.prey, fate.equilibrium.predators] == approx(end)
    assert regime(line(clock, C=30)).regime == "predators-lost"


@pytest.mark.parametrize("changes", [{}, {"clock": "continuous"}, {"conversion": "tally"}], ids=str)
def test_the_equations_take_the_average_toll(changes):
    scenario = small(horizon=900, **CATASTROPHES, **changes)
    point = equilibria(scenario)[-1]
    assert trajectory(scenario).counts[:, -1] == approx([point.prey, point.predators])
    assert trajectory(small(horizon=1, **CATASTROPHES)).counts[:, 1] == approx([20.2 * 0.965, 6.6 * 0.98])


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_equations_take_the_same_jumps(clock):
    actions = [{"time": 0, "prey": 20}, {"time": 10, "predators": 4}, {"time": 50, "prey": -1000}]
    solved = trajectory(small(clock, predators=0, actions=actions))
    assert solved.counts[:, [0, 9, 10]] == approx(np.array([[40, 40, 40], [0, 0, 4]])) and solved.prey[-1] == 0
    assert solved.audit["predators"].minimum > 0  # they count from their release
