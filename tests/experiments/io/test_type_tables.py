"""Types from spreadsheets and scenario files, and the verbs that refuse animals that differ."""

import pytest

import attofox
from abm.exact.questions import is_small
from experiments.io.scenarios import add_to_scenario, parse_settings, stored_response
from meanfield import InputError, LimitError


def read(tmp_path, text, key="predator_types"):
    path = tmp_path / "animals.csv"
    path.write_text(text)
    return [dict(row) for row in getattr(attofox.load_scenario(**{key: path}), key)]


def test_measured_animals_are_named_by_their_id_and_other_columns_are_left_out(tmp_path):
    text = (
        "site,lynx_id,mother_id,sex,area,weight,b,Handling time (days),notes\n"
        "north,007,3,F,12,9.5,0.002,0.5,limps\n"
        "north,12,4,M,30,11,0.004,,\n"
        "south,13,5,M,31,12,NA,0.25,\n"
    )
    assert read(tmp_path, text) == [
        {"name": "007", "b": 0.002, "handling": 0.5},
        {"name": "12", "b": 0.004},
        {"name": "13", "handling": 0.25},
    ]


def test_a_row_for_each_type_with_shares_in_percent(tmp_path):
    rows = read(tmp_path, "Type;Share (%);Exposure;K\nbold;25;1,5;800\nshy;75;0,5;inf\n", "prey_types")
    assert rows[0] == {"name": "bold", "share": 0.25, "exposure": 1.5, "K": 800}
    assert rows[1]["K"] == float("inf")


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("id,b,handlng\n1,0.1,2\n2,0.2,3\n", "might hold handling"),
        ("id,b,S\n1,0.1,0.9\n2,0.2,0.8\n", "might hold s"),
        ("id,attack rate\n1,0.1\n2,0.2\n", "might hold b"),
        ("id,b_mean,b_se\n1,0.1,0.01\n2,0.2,0.01\n", "b_mean might hold b"),
        ("type,b,frequency\nbold,0.1,5\nshy,0.2,9\n", "might hold share"),
        ("id,b,hill\n1,0.1,1\n2,0.2,2\n", "can set only b, C, s and handling"),
        ("id,b,b\n1,0.1,1\n2,0.2,2\n", "two columns for b"),
        ("id,b (log)\n1,-1\n2,-2\n", "transformed values of b"),
        ("id,b\nA,0.1\nA,0.2\nB,0.3\n", "'A' is in it more than once"),
    ],
)
def test_a_doubt_is_asked_and_the_offered_answer_settles_it(tmp_path, text, question):
    with pytest.raises(InputError, match=question) as raised:
        read(tmp_path, text)
    assert attofox.load_scenario(**parse_settings(raised.value.options[1:])).predator_types


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,weight\n1,9\n2,11\n", "No heading is a trait"),
        ("id,b,share\n1,0.1,1\n2,0.2,-1\n", "row 3: share"),
        ("id,b,share\n1,0.1,1\n2,0.2,\n", "row 3: it has no share"),
        ("id,b\n1,0.1\n2,fast\n", "row 3: b"),
    ],
)
def test_a_bad_table_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("rows", [201, 5000])
def test_too_many_animals_are_refused(tmp_path, rows):
    with pytest.raises(LimitError, match="limit of 200"):
        read(tmp_path, "b\n" + "0.1\n" * rows)


def test_types_and_sexes_survive_a_scenario_file_and_set(tmp_path):
    settings = [
        'prey_types=[{name="=1+1", K=inf, exposure=2}, {name="007"}]',
        "spread_b=-0.5",
        "types=4",
        "sexes_predators=true",
        "sexes_prey=False",
    ]
    scenario = attofox.load_scenario(**parse_settings(settings))
    assert (scenario.sexes_prey, scenario.sexes_predators) == (False, True)
    assert attofox.load_scenario(attofox.save_scenario(scenario, tmp_path / "mine.toml")) == scenario


@pytest.mark.parametrize("keys", [{"sexes_prey": True}, {"spread_b": 0.5}, {"predator_types": [{"s": 0.2}]}])
def test_verbs_for_identical_animals_refuse_the_keys_by_name(keys):
    small = attofox.preset("small-patch", **keys)
    assert not is_small(small)
    verbs = [
        lambda: attofox.extinction(small, exact=True),
        lambda: attofox.mvp(small, exact=True),
        lambda: attofox.export(small),
        lambda: attofox.fit({"time": [0, 1], "prey": [1, 2], "predators": [1, 2]}, fixed=keys),
        lambda: attofox.estimate("predation", {"offered": [100], "killed": [60]}, **keys),
    ]
    for verb in verbs:
        with pytest.raises(InputError, match=f"all alike, so it cannot take {next(iter(keys))}"):
            verb()


def test_an_estimate_is_not_saved_where_the_types_would_override_it(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[[predator_types]]\nb = 0.004\n")
    with pytest.raises(InputError, match="predator_types"):
        stored_response(path)
    with pytest.raises(InputError, match="their own b"):
        add_to_scenario(path, {"b": 0.1}, "", overwrite=True)
    add_to_scenario(path, {"r": 0.7}, "", overwrite=False)
    assert attofox.load_scenario(path).r == 0.7


def test_fit_refuses_a_spreadsheet_of_types_by_name():
    with pytest.raises(InputError, match="cannot take predator_types"):
        attofox.fit("census.csv", fixed={"predator_types": "lynx.csv"})
