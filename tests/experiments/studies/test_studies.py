"""Each study's finding against theory, at a small size."""

import re

import numpy as np
import pytest
from helpers import Z
from matplotlib.text import Text
from pytest import approx

from experiments import STUDIES, study
from meanfield import InputError


def found(name, runs, **changes):
    result = study(name, runs=runs, seed=1, workers=1, changes=changes)
    assert "nan" not in result.summary().split() and "missing" not in result.summary()
    assert all(plot.has_data() for ax in result.figure().axes for plot in ax.child_axes or [ax])
    assert result._report().captions().keys() >= set(result.panels)
    return result


def test_every_study_has_a_test():
    assert {f"test_{name.replace('-', '_')}" for name in STUDIES} <= set(globals())


@pytest.mark.slow
def test_conversion_cost():
    table = found("conversion-cost", 50, horizon=300).table
    assert ((table.regime == "predators-lost") == (table.C > 25)).all()
    assert (table.regime.isin(["both-lost", "limit-cycle"]) == (table.C < 2.5 / 1.1)).all()
    assert table.extinction_either.iloc[0] == 1 and table.query("4 < C < 10").extinction_either.max() < 0.1


@pytest.mark.slow
def test_enrichment():
    result = found("enrichment", 50, horizon=300)
    shared = result.table.query("equilibrium_predators > 0")
    assert shared.equilibrium_predators.to_numpy() == approx(80 * (1 - 120 / shared.K))
    assert "prey at equilibrium stay at 120" in result.findings[2] and "more dangerous" in result.findings[0]
    assert "long time step" in result.findings[3] and "Rosenzweig's paradox" in result.findings[-1]
    smooth = result.tables["paradox"]
    assert ((smooth.regime == "limit-cycle") == (smooth.K > 60)).all()  # the Hopf point


def test_clocks():
    result = found("clocks", 300, horizon=200)
    assert result.measures["order"] == approx(1, abs=0.1)
    assert result.table.risk_low.iloc[0] > result.measures["continuous"]["risk_high"]


@pytest.mark.slow
def test_attofox():
    table = found("attofox", 30, horizon=30).table
    assert 10 ** table.log10_minimum.iloc[-1] == approx(20 * 4.8218746e-19, rel=1e-6, abs=0)
    assert (table.query("log10_minimum < -2").risk == 1).all() and table.risk[0] < 0.3


@pytest.mark.slow
def test_system_size():
    result = found("system-size", None, horizon=12)
    measures = result.measures
    assert measures["exact_gap_power"] == approx(-1, abs=0.05)
    assert measures["corrected_gap_power"] == approx(-2, abs=0.1)
    assert (result.tables["exact"].corrected_gap < result.tables["exact"].gap / 10).all()
    assert measures["gap_power"] == approx(-1, abs=0.3) and measures["spread_power"] == approx(-0.5, abs=0.05)
    assert measures["neutral_power"] == approx(1, abs=0.25)
    assert measures["stable_factor"] == approx((14284.92 / 43.855955) ** (1 / 3), rel=0.2)


def test_system_size_says_when_it_has_no_exact_means():
    result = found("system-size", 200, clock="discrete", horizon=8)
    assert "was not measured" in result.findings[1]
    assert np.isnan(result.measures["corrected_gap_power"])


def test_quasi_cycles():
    measures = found("quasi-cycles", 32).measures
    assert measures["measured_period"] == approx(47.6, rel=0.05)
    assert measures["measured_sd"] == approx(np.sqrt(25_000), rel=0.06)


@pytest.mark.slow
def test_functional_response():
    table = found("functional-response", 50).table
    assert table.regime.tolist() == ["neutral-cycles", "damped-cycles", "growing-cycles", "limit-cycle"]
    assert table.risk[1] < table.risk[0] < table.risk[2]


@pytest.mark.slow
def test_stabilisers():
    result = found("stabilisers", 30, horizon=50)
    table, (hump, top) = result.table, result.figure(panels="isoclines").axes[0].lines[:2]
    assert 19.01665 * 5 < top.get_xdata()[0] < 48.98925 * 5  # between the equilibria on its left and its right
    assert np.interp(19.01665 * 5, *hump.get_data()) == approx(21.84959 * 5, rel=1e-3)
    assert (table.query("side == 'right of'").growth < 0).all()
    assert table.query("varied == 'refuge' and value in (0, 10)").growth.tolist() == approx([0.1, -0.0625])
    assert table.query("varied == 's' and value in (0.2, 0.3)").side.tolist() == ["left of", "right of"]


def test_volterra_principle():
    result = found("volterra-principle", 50)
    table = result.table
    assert table.equilibrium_prey.to_numpy() == approx(5 * (0.1 + table.harvest) * 3 / 0.0025)
    assert table.predators.to_numpy() == approx(5 * (0.2 - table.harvest) / 0.0025, rel=0.1)
    assert "prey at equilibrium rise" in result.findings[0] and "predators fall" in result.findings[0]
    assert table.prey.is_monotonic_increasing and table.predators.is_monotonic_decreasing


def test_biocontrol():
    table = found("biocontrol", 100).table.set_index("model")
    assert table.prey[1:].tolist() == approx([600, 5 * 121.69906], rel=0.05)
    assert table.variation["classic"] > 3 * table.variation["logistic"]


def test_tally():
    table = found("tally", 30).table
    assert table.ratio.to_numpy() == approx(1 / (table.C * (2 ** (1 / table.C) - 1)))
    assert table.prey_tally.to_numpy() == approx(table.equilibrium_tally, rel=0.05)


def test_integrators():
    assert list(found("integrators", None, horizon=50).measures["order"].values()) == approx([1, 2, 4], abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"), [({"predators": 30}, "none of these starts"), ({}, "fall below one animal and come back")]
)
def test_findings_follow_the_results(changes, words):
    assert words in study("attofox", runs=2, seed=1, workers=1, changes={"horizon": 25} | changes).findings[0]


@pytest.mark.slow
def test_huffaker():
    result = found("huffaker", 60)
    table = result.table.set_index("dispersal")
    known = {0: 1.0, 0.001: 0.94, 0.003: 0.27, 0.01: 0.08, 0.03: 0.05, 0.1: 0.11, 1: 0.81}
    assert all(table.risk_low[rate] - 0.06 < risk < table.risk_high[rate] + 0.06 for rate, risk in known.items())
    assert result.measures["pooled"]["risk"] > 0.9 and "much movement does not" in result.findings[0]
    assert "show none of this" in result.findings[-1]


def test_emigration():
    table = found("emigration", 2000).table
    assert table.prey_risk.tolist() == approx([0.264, 0.066, 0.070], abs=4 * np.hypot(0.007, 0.01))
    assert table.predators_risk.tolist() == approx([0.871, 0.758, 0.330], abs=4 * np.hypot(0.007, 0.011))


@pytest.mark.slow
def test_invasion():
    measures = found("invasion", 200).measures
    assert 1e-10 < measures["trough"] < 3e-10 and measures["second_peak"] == approx(23.7, abs=0.05)
    assert (measures["peak_time"], measures["runs_with_predators"]) == (62, 0)


@pytest.mark.slow
def test_bad_years():
    measures = found("bad-years", 200).measures
    assert (
        measures["calm_factor"] > 3 and 0 < measures["weather_power"] < 1 and 0.5 < measures["catastrophes_power"] < 2
    )
    assert measures["mvp"]["catastrophes"] > 5 * measures["mvp"]["calm"]


def test_rescue():
    result = found("rescue", 10_000)
    assert result.table.extinction_either.tolist() == approx([0.4942, 0.4225, 0.2791], abs=4 * 0.0051)
    assert "raises the prey's own risk" in result.findings[2]


@pytest.mark.slow
def test_sexes():
    runs = 1000
    result = found("sexes", runs)
    at_four = result.table.set_index("area").loc[4]
    for case, known in {"none": 0.0024, "predators": 0.093, "both": 0.157}.items():
        error = np.hypot(np.sqrt(known * (1 - known) / runs), 0.002)  # the second is that of the known value
        assert at_four[f"risk_{case}"] == approx(known, abs=Z * error)
    areas = result.measures["mvp"]
    assert 2 < areas["none"] < 3 and 4 < areas["predators"] < 5.5 and areas["both"] > 4.5
    assert "The equations are the same" in result.findings[-1]


def test_evolution():
    result = found("evolution", 64)
    table = result.table
    assert result.measures["type"] == "bold" and result.measures["minimum"] == approx(5.07e-4, rel=0.01)
    assert (table.query("equations_minimum < 0.01").lost_high == 1).all()
    assert (table.query("equations_minimum > 40").won_high == 1).all()
    assert (table.won <= table.equations_minimum + Z * np.sqrt(table.equations_minimum / 64)).all()
    assert 1000 < result.measures["agreeing_area"] <= 100_000
    assert "from 0.00051 of an animal" in result.findings[0]


def test_without_inheritance_no_type_is_lost_for_good():
    result = found("evolution", 16, inheritance_predators=0, horizon=40)
    assert result.measures["type"] == "thrifty" and result.measures["agreeing_area"] == 1
    assert "does not come back" in result.findings[0] and "at every area" in result.findings[-1]


@pytest.mark.parametrize(
    ("name", "changes"),
    [("stabilisers", {"spread_b": 0.3}), ("tally", {"sexes_prey": True}), ("sexes", {"sexes_prey": True})],
)
def test_a_study_refuses_types_or_sexes_by_name(name, changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        study(name, changes=changes, seed=1)


def test_a_study_takes_types_and_sexes():
    alike = found("rescue", 1000).table
    differing = found("rescue", 1000, sexes_predators=True, spread_b=0.5).table
    assert differing.extinction_either_low[0] > alike.extinction_either_high[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rescue", "sexes", "evolution", "volterra-principle", "biocontrol", "integrators"])
def test_the_summary_and_the_figure_use_the_names_that_are_given(name):
    names = {"prey_name": "hares", "predator_name": "lynx", "time_unit": "years"}
    result = study(name, runs=5, seed=1, workers=1, horizon=30, **names)
    texts = [result.summary(), *(text.get_text() for text in result.figure().findobj(Text))]
    words = " ".join(" ".join(texts).split())
    for plan in ("release predators", "add prey"):  # these are values in the table
        words = words.replace(plan, "")
    assert ("lynx" if name in ("sexes", "evolution") else "hares") in words  # those two never name the prey
    assert not re.search("prey|predator|hares's|model units", words, re.IGNORECASE)
