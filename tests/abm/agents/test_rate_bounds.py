"""The agents' continuous clock against the table of events."""

import numpy as np
import pytest
from helpers import OPTIONS, moving, small

from abm import Patch
from abm.agents.gillespie import GillespieScheduler
from abm.agents.rate_bounds import KINDS, RateBounds
from meanfield.model.events import RATE, dispersal_table, event_table
from meanfield.model.rates import Weather


def table_rates(site, r, b, C, s):
    X, Y = len(site.prey), len(site.predators)
    rows = event_table(site.numbers, X, Y, r, b, C, s, site.weather)._asdict()
    rows |= dispersal_table(site.numbers, X, Y)._asdict()
    return [rows[kind][RATE] for kind in KINDS]


def test_remembered_bounds_follow_every_change():
    patch = Patch(small("continuous", patches=2, flight=0.01, **moving(0.2)), rng=1)
    site = patch.sites[1]
    p = site.numbers
    bounds = RateBounds(patch)
    bounds.refresh()
    assert np.diff(bounds.cumulative(site)) == pytest.approx(table_rates(site, p.r, p.b, p.C, p.s))
    assert bounds.cumulative(site) is bounds.cumulative(site)

    site.predators[0].die("test")
    assert np.diff(bounds.cumulative(site)) == pytest.approx(table_rates(site, p.r, p.b, p.C, p.s))
    site.predators[0].b = 2 * p.b
    bounds.widen(site.predators[0])
    assert np.diff(bounds.cumulative(site)) == pytest.approx(table_rates(site, p.r, 2 * p.b, p.C, p.s))
    site.predators[0].b = p.b
    bounds.refresh()
    assert np.diff(bounds.cumulative(site)) == pytest.approx(table_rates(site, p.r, p.b, p.C, p.s))
    for name, value in [("weather", Weather(0.1, 0.0, 2.0)), ("numbers", p._replace(turnover=0.5))]:
        setattr(site, name, value)
        bounds.refresh()
        assert np.diff(bounds.cumulative(site)) == pytest.approx(table_rates(site, p.r, p.b, p.C, p.s))


@pytest.mark.parametrize("r", [-2.0, 0.05])
@pytest.mark.parametrize("option", OPTIONS)
def test_an_animal_that_differs_accepts_each_event_at_its_rate_in_the_table(option, r):
    patch = Patch(small("continuous", **OPTIONS[option]).replace(predators=5), rng=1)
    site = patch.sites[0]
    hare, fox = site.prey[0], site.predators[0]
    hare.r = r
    fox.b *= 0.5
    fox.C *= 1.5
    fox.s *= 0.7
    accepted = []
    for animal in (hare, fox):
        animal.on_birth_event = animal.on_death_event = animal.on_kill_event = lambda *_: accepted.append(True)
    scheduler = GillespieScheduler(patch, RateBounds(patch))
    scheduler.draw = lambda: 0.0  # it chooses the first animal

    bounds = np.diff(scheduler.bounds.cumulative(site))
    rates = table_rates(site, hare.r, fox.b, fox.C, fox.s)
    for kind, propose, rate, bound in zip(KINDS, scheduler.proposals, rates, bounds, strict=False):
        assert rate <= bound * (1 + 1e-9), kind
        if 0 < rate * 1.001 < bound:
            accepted.clear()
            propose(scheduler, site, rate * 1.001)
            assert not accepted, kind
            propose(scheduler, site, rate * 0.999)
            assert accepted, kind
