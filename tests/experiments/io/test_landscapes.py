"""Tables of patches, links, distances, actions and draws, in the shapes that ecologists save."""

import logging
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import ROOT, Z, attofox, z_score
from pytest import approx

from experiments import extinction, load_scenario, replay, save_scenario, solve, sweep
from experiments.io.scenarios import parse_settings
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, LimitError

INPUTS = ROOT / "tests" / "inputs"
RIVER = INPUTS / "river.csv"
DOWNSTREAM = [[0, 0.8, 0], [0, 0, 0.7], [0, 0, 0]]
STAN = (INPUTS / "stan-warmup.csv").read_text()


@pytest.fixture(autouse=True)
def _with_notes(caplog):
    caplog.set_level(logging.INFO, "attofox")


def file(text, name="table.csv", **options):
    Path(name).write_text(text, encoding="utf-8")
    return {"file": name, **options}


def moving(**keys):
    return load_scenario(INPUTS / "move.toml", **keys)


def shares(**keys):
    return moving(**keys).network.inward.toarray().T


def matrix_of(scenario):
    return scenario.network.inward.toarray().T.tolist()


def answered(words, **keys):
    """The scenario that results from the answers that a question offers."""
    with pytest.raises(Unanswered, match=re.escape(words)) as question:
        moving(**keys)
    return moving(**keys | parse_settings(question.value.options[1:]))


@pytest.mark.parametrize(
    ("keys", "prey"),
    [
        ({"patches": "ids-unsorted.csv", "links": "ids-links.csv"}, [50, 200, 300]),
        ({"patches": "river.csv", "links": "to-from-matrix.csv"}, [60, 105, 135]),
        ({"patches": "area-ha.csv", "dispersal_prey": 0}, [20, 600, 1500]),
        ({"patches": 3, "links": "r-write-csv-matrix.csv"}, [102.5, 110, 87.5]),
        ({"patches": 3, "links": "pandas-matrix.csv"}, [102.5, 110, 87.5]),
        ({"patches": 3, "links": "percent-links.xlsx"}, [92.5, 95, 112.5]),
    ],
)
def test_the_prey_after_one_step(keys, prey):
    keys = {key: INPUTS / value if isinstance(value, str) else value for key, value in keys.items()}
    assert solve(moving(**keys), by_patch=True).table.query("time == 1").prey.tolist() == approx(prey)


@pytest.mark.parametrize("years", [(1, 2), (2, 5)])
def test_a_column_of_years_is_offered_as_the_time_of_actions(years):
    actions = file(f"year,patch,prey\n{years[0]},up,5\n{years[1]},mid,7\n")
    scenario = answered('time = "year"', patches=RIVER, actions=actions)
    assert tuple(action["time"] for action in scenario.actions) == years


@pytest.mark.slow
def test_the_command_prints_a_line_to_check_and_offers_one_that_works():
    asked = attofox(
        "solve", INPUTS / "move.toml", "--set", f"patches={RIVER}", "--set", f"links={INPUTS}/columns-are-sources.csv"
    )
    assert asked.returncode == 2
    assert "columns add up to 1" in asked.stderr
    done = attofox(*shlex.split(asked.stderr.splitlines()[-1])[1:])
    line = "Landscape: 3 patches, 6 links, total area 3; the strongest link is from 'mid' to 'up', with a share of 0.9."
    assert done.stderr.count(line) == 1


# Identifiers


def test_a_missing_identifier_is_not_taken_for_a_row():
    patches = INPUTS / "ids-dropped.csv"
    with pytest.raises(InputError, match="from = '2' is not a patch"):
        moving(patches=patches, links=INPUTS / "ids-dropped-links.csv")
    with pytest.raises(InputError, match="patch = 2 is not a patch"):
        moving(patches=patches, actions=[{"time": 1, "prey": 1, "patch": 2}])
    assert moving(patches=patches, actions=[{"time": 1, "prey": 1, "patch": 3}]).schedule[0, 1] == 1


@pytest.mark.parametrize("heading", ["ID", "BlockID", "pond_id", "Site no.", "OBJECTID", "patch", "Plot"])
def test_an_identifier_gives_the_names(heading):
    assert moving(patches=file(f"area,{heading}\n1,30\n2,10\n")).names == ("30", "10")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("ID,site\n1,bog\n2,fen\n", ("bog", "fen")),
        (",site,area\n0,bog,1\n1,fen,2\n", ("bog", "fen")),
        ("region_id,site,habitat\n7,bog,wet\n7,fen,dry\n", ("bog", "fen")),
        ("Habitat\nwood\npond\nmarsh\n", ("wood", "pond", "marsh")),
        ("site,area\n#1,1\nX,2\n\nSource: our survey\n", ("#1", "X")),
    ],
)
def test_the_names_among_other_columns(text, names):
    assert moving(patches=file(text)).names == names


def test_names_match_whatever_software_did_to_them():
    patches = file("site\nGro\u00dfe Au\nL\u00e9man\n12.0\n", "p.csv")
    links = file("from,to,share\ngrosse\u00a0au,Le\u0301man,0.8\nL\u00e9man,12,0.7\n")
    assert shares(patches=patches, links=links).tolist() == DOWNSTREAM


def test_numbers_find_patches_whose_names_are_words():
    assert shares(patches=RIVER, links=file("Source;Target;Share\n1;2;0,8\n2;3;0,7\n")).tolist() == DOWNSTREAM


# Headings


@pytest.mark.parametrize(
    ("headings", "keys"),
    [
        ("Area_km2,Xcoord,Ycoord", "area x y"),
        ("Shape_Area,easting,northing", "area x y"),
        ("area (ha),X,Y", "area x y"),
        ("Area m²,UTM_E,UTM_N", "area x y"),
        ("hectares,Lon,Latitude", "area longitude latitude"),
        ("altitude,decimalLatitude,decimalLongitude", "- latitude longitude"),
        ("area,x (longitude),y (latitude)", "area longitude latitude"),
        ("log_area,area,S.1", "- area -"),
    ],
)
def test_other_spellings_of_a_heading(headings, keys):
    patch = moving(patches=file(f"name,{headings}\na,1.5,2.5,3.5\nb,4.5,5.5,6.5\n")).patches[0]
    expected = {key: value for key, value in zip(keys.split(), (1.5, 2.5, 3.5), strict=True) if key != "-"}
    assert patch == {"name": "a", **expected}


def test_single_letters_are_asked_about():
    scenario = answered("The column S might hold s", patches=INPUTS / "ifm-columns.csv")
    assert scenario.patches[0] == {"name": "north", "x": 0, "y": 0, "area": 0.2}


@pytest.mark.parametrize(
    ("text", "words", "first"),
    [
        ("name,size\na,2\nb,3\n", "size might hold area", {"name": "a", "area": 2}),
        ("name,E,N\na,2,4\nb,3,5\n", "N might hold y", {"name": "a", "x": 2, "y": 4}),
        ("area_ha,area_km2\n200,2\n300,3\n", "two columns for area", {"area": 200}),
        ("name,ID\na,7\nb,2\n", "ID might hold name", {"name": "a"}),
        ("Lokal,area\n7,1\n2,1\n", "Lokal might hold name", {"name": "7", "area": 1}),
        ("ID,area\n7,1\n7,2\n", "'7' is in it more than once", {"area": 1}),
        ("easting,northing,lon,lat\n1,2,3,4\n5,6,7,8\n", "two kinds of position", {"x": 1, "y": 2}),
        ("ID,landuse_id,area\n1,3,5\n2,1,4\n3,2,1\n", "ID might hold name", {"name": "1", "area": 5}),
        ('"","Wetland","area"\n"1",3,5\n"2",1,4\n"3",2,1\n', "Wetland might hold name", {"name": "3", "area": 5}),
        ("area,No\n5,3\n4,1\n1,2\n", "No might hold name", {"name": "3", "area": 5}),
        ("FID,wetland_no,area\n0,3,5\n1,1,4\n2,2,1\n", "wetland_no might hold name", {"name": "3", "area": 5}),
        ("OBJECTID,gridcode,Shape_Area\n1,3,5\n2,1,4\n3,2,1\n", "gridcode might hold", {"name": "3", "area": 5}),
        ("area,elevation\n5,300\n4,120\n", "elevation might hold name", {"area": 5}),
        ("X,site,X.1,Y\n1,a,100,0\n2,b,10,5\n3,c,50,0\n", "X.1 might hold x", {"name": "a", "x": 100, "y": 0}),
        ("X,Y\n1,0\n2,5\n3,0\n", "X might hold x", {"x": 1, "y": 0}),
        ("site,sq_km\na,0.5\nb,4\n", "sq_km might hold area", {"name": "a", "area": 0.5}),
        ("site,SqMeters\na,0.5\nb,4\n", "SqMeters might hold area", {"name": "a", "area": 0.5}),
        ("site,A\na,1\nb,2\nc,3\n", "A might hold area", {"name": "a", "area": 1}),
        ("site,Area,size_ha\na,1,5.5\nb,1,7.2\nc,2,3.3\n", "two columns for area", {"name": "a", "area": 5.5}),
        ("site,Area (log)\na,0.5\nb,4\n", "transformed values of area", {"name": "a"}),
        ("name,predator\na,2\nb,3\n", "might hold predators", {"name": "a", "predators": 2}),
    ],
)
def test_a_column_in_doubt_is_asked_about(text, words, first):
    assert answered(words, patches=file(text)).patches[0] == first


def test_an_action_is_not_taken_everywhere_for_want_of_a_heading():
    actions = file("time,site,prey\n1,mid,5\n1,down,2\n")
    assert answered("site might hold patch", patches=RIVER, actions=actions).schedule[:, 1].tolist() == [1, 2]


@pytest.mark.parametrize("heading", ["release site", "Wetland", "colony", "subpopulation", "name"])
def test_any_spare_column_might_name_the_patch_of_an_action(heading):
    actions = file(f"time,note,{heading},predators\n1,first,up,5\n2,second,mid,5\n")
    scenario = answered(f"{heading} might hold patch", patches=RIVER, actions=actions)
    assert [action["patch"] for action in scenario.actions] == ["up", "mid"]


def test_an_area_with_its_unit_in_the_cell_is_not_dropped():
    with pytest.raises(Unanswered, match="Size might hold area"):
        moving(patches=file("site,Size\na,0.5 ha\nb,4 ha\n"))


def test_a_logarithm_is_not_read_as_a_plain_value():
    draws = file("r,K (log)\n0.5,4.6\n0.6,4.7\n")
    assert answered("transformed values of K", draws=draws).draws[0] == {"r": 0.5}
    with pytest.raises(InputError, match="transformed values of K"):
        sweep(table=draws["file"])


@pytest.mark.parametrize(("text", "warned"), [("20.00,64.00\n20.04,64.00\n", True), ("0.5,0\n20.04,64\n", False)])
def test_a_plane_that_looks_like_degrees_gets_a_warning(text, warned, caplog):
    moving(patches=file(f"X,Y\n{text}"), layout="distance", dispersal_distance=2)
    assert ("look like degrees" in caplog.text) == warned


def test_one_way_to_say_which_column_is_which():
    Path("in").mkdir()
    file("Lokal,A,S\n30,2,9\n10,3,8\n", "in/p.csv")
    file("i,j,p\n10,30,0.5\n", "in/l.csv")
    file("year,where,released\n1,10,4\n", "in/a.csv")
    file("lp__,theta.1,theta.2\n-1,0.25,0.5\n", "in/d.csv")
    Path("in/s.toml").write_text(
        'links = {file = "l.csv", from = "i", to = "j", share = "3"}\n'
        'actions = {file = "a.csv", time = "year", patch = "where", predators = "released"}\n'
        'draws = {file = "d.csv", r = "theta.1", S = "theta.2"}\n'
        '[patches]\nfile = "p.csv"\nname = "Lokal"\narea = "A"\nignore = "S"\n'
    )
    scenario = load_scenario("in/s.toml")
    assert scenario.patches == ({"name": "30", "area": 2}, {"name": "10", "area": 3})
    assert scenario.links == ({"from": "10", "to": "30", "share": 0.5},)
    assert scenario.actions == ({"time": 1, "patch": "10", "predators": 4},)
    assert scenario.draws == ({"r": 0.25, "s": 0.5},)
    setting = parse_settings(['draws={file="in/d.csv", r="theta.1", s="theta.2"}'])
    assert load_scenario("in/s.toml", **setting) == scenario
    assert load_scenario(save_scenario(scenario, "saved.toml")) == scenario


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patches": {"file": RIVER, "aera": "A"}}, "Did you mean 'area'"),
        ({"patches": {"file": RIVER, "area": 2}}, "the heading of a column, in quotes"),
        ({"patches": {"file": RIVER, "area": "A"}}, 'area = "A" matches no column'),
        ({"patches": {"file": RIVER, "name": "site", "ignore": ["site"]}}, "named twice"),
        ({"patches": {"file": RIVER, "direction": "rows-to-columns"}}, "Unknown key for a file of patches"),
        ({"links": {"file": INPUTS / "ids-links.csv", "direction": "columns-to-rows"}}, "belongs to a matrix"),
        ({"draws": "{file=stan.csv}"}, "Put each name in quotes"),
    ],
)
def test_a_wrong_word_about_a_file_is_named(keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        moving(**keys)


def test_the_sheet_and_the_decimal_mark_can_be_given():
    book = openpyxl.Workbook()
    for title in ("2023", "2024"):
        sheet = book.create_sheet(title)
        for row in (["area"], [1], [2], [int(title)]):
            sheet.append(row)
    book.save("p.xlsx")
    assert answered("Choose one with sheet", patches="p.xlsx").each("area")[-1] == 2023
    assert moving(patches={"file": "p.xlsx", "sheet": "2024"}).each("area")[-1] == 2024
    assert answered('decimal = "comma"', patches=file("name;area\na;1,200\nb;3\n")).each("area")[0] == 1.2


# Matrices

AS_ROWS = "up,mid,down\nup,0,0.8,0\nmid,0,0,0.7\ndown,0,0,0\n"
AS_COLUMNS = "up,mid,down\nup,0,0,0\nmid,0.8,0,0\ndown,0,0.7,0\n"


@pytest.mark.parametrize(
    "text",
    [
        *(f"{corner},{AS_ROWS}" for corner in ("", "site", "from\\to", "From / To", "source", "natal site")),
        *(f"{corner},{AS_COLUMNS}" for corner in ("to\\from", "destination", "Receiving site", "to")),
        f"Movement from site to site; rows = destination\n\n,{AS_COLUMNS}",
        f"# columns are sources\n,{AS_COLUMNS}",
        f",Source,,\n,{AS_COLUMNS}",
        f"To,From,,\n,{AS_COLUMNS}",
        f",{AS_ROWS}\nSource: our survey\n",
        ",,From,,\n,,up,mid,down\nTo,up,0,0,0\n,mid,0.8,0,0\n,down,0,0.7,0\n",
        ",from_up,from_mid,from_down\nup,0,0,0\nmid,0.8,0,0\ndown,0,0.7,0\n",
        ",up,mid,down,Total\nup,0,80%,0,80%\nmid,0,0,70%,70%\ndown,0,0,0,0\nTotal,0,80%,70%,150%\n",
        ",down,up,mid\nmid,0.7,,\nup,,,0.8\ndown,,,\n",
        "up,mid,down\n0,0.8,0\n0,0,0.7\n0,0,0\n",
        '"","up","mid","down"\n"1",0,0.8,0\n"2",0,0,0.7\n"3",0,0,0\n',
        "# down,mid,up\n0,0,0\n0.7,0,0\n0,0.8,0\n",
    ],
)
def test_a_matrix_is_read_in_the_direction_that_it_states(text):
    assert shares(patches=RIVER, links=file(text)).tolist() == DOWNSTREAM


def test_the_direction_is_asked_for_or_given():
    assert shares(patches=RIVER, links=file(f",{AS_COLUMNS}", direction="columns-to-rows")).tolist() == DOWNSTREAM
    assert answered(
        "columns add up to 1", patches=3, links=INPUTS / "columns-are-sources.csv"
    ).network.leaving == approx(1)
    answered("could describe the rows or the columns", patches=RIVER, links=file(f"Destination\n,{AS_COLUMNS}"))
    answered("opposite directions", patches=RIVER, links=file(f"Rows are sources\nto\\from,{AS_COLUMNS}"))


@pytest.mark.parametrize(
    "text",
    [
        "0,0.8,0\n0,0,0.7\n0,0,0\n",
        "V1,V2,V3\n0,0.8,0\n0,0,0.7\n0,0,0\n",
        '"X1" "X2" "X3"\n"1" 0 0.8 0\n"2" 0 0 0.7\n"3" 0 0 0\n',
        ",0,1,2\n0,0,0.8,0\n1,0,0,0.7\n2,0,0,0\n",
        "0,1,2\n0,0.8,0\n0,0,0.7\n0,0,0\n",
        ",X30,X10,X2\n30,0,0.8,0\n10,0,0,0.7\n2,0,0,0\n",
    ],
)
def test_a_matrix_from_r_or_pandas_beside_numeric_names(text):
    assert shares(patches=file("ID\n30\n10\n2\n", "p.csv"), links=file(text)).tolist() == DOWNSTREAM
    with pytest.raises(InputError, match=r"patches = 4|not a patch"):
        moving(patches=4, links="table.csv")


def test_labels_that_could_be_names_or_positions():
    patches = file("ID\n3\n1\n2\n", "p.csv")
    links = file(",X1,X2,X3\n1,0,0.8,0\n2,0,0,0.7\n3,0,0,0\n")
    with pytest.raises(InputError, match="X1 could be the first patch"):
        moving(patches=patches, links=links)
    assert shares(patches=patches, links=links | {"match": "position"}).tolist() == DOWNSTREAM
    assert shares(patches=patches, links=links | {"match": "name"})[1, 2] == 0.8
    by_name = {"file": INPUTS / "pandas-matrix.csv", "match": "name"}
    assert shares(patches=file("ID\n2\n0\n1\n", "p.csv"), links=by_name)[1, 2] == 0.2


@pytest.mark.parametrize(
    ("names", "text"),
    [
        ("ID\n3\n1\n2\n", '"","1","2","3"\n"1",0,0.8,0\n"2",0,0,0.7\n"3",0,0,0\n'),
        ("ID\n2\n0\n1\n", ",0,1,2\n0,0,0.8,0\n1,0,0,0.7\n2,0,0,0\n"),
    ],
)
def test_counting_labels_are_asked_about_where_name_and_position_disagree(names, text):
    patches = file(names, "p.csv")
    by_name = moving(patches=patches, links=file(text, match="name"))
    assert by_name.network.source.tolist() == [1, 2]
    assert load_scenario(save_scenario(by_name, "saved.toml")).network.source.tolist() == [1, 2]
    assert matrix_of(answered("could be the first patch", patches=patches, links=file(text))) == DOWNSTREAM
    answered("could be the first patch", patches=patches, distances=file(text), layout="distance", dispersal_distance=1)


@pytest.mark.parametrize("text", [f"Rows sum to 1 or less\n,{AS_ROWS}", f",{AS_ROWS}Note: rows sum to less than 1\n"])
def test_a_remark_on_the_sums_of_rows_is_no_direction(text):
    assert shares(patches=RIVER, links=file(text)).tolist() == DOWNSTREAM


@pytest.mark.parametrize(
    "text",
    [
        f"Each row gives dispersal to the other patches\n,{AS_ROWS}",
        f",Dispersal from radio-tracking data\n,{AS_ROWS}",
        f"Dispersal to other ponds,{AS_ROWS}",
        f"Source →,{AS_COLUMNS}",
        f"From → / To ↓,{AS_COLUMNS}",
        f"Probability of moving from column to row\n,{AS_COLUMNS}",
        f"Columns sum to at most 1\n,{AS_COLUMNS}",
    ],
)
def test_words_that_only_hint_at_a_direction_are_asked_about(text):
    assert matrix_of(answered("could describe the rows", patches=RIVER, links=file(text))) == DOWNSTREAM


@pytest.mark.parametrize(
    ("patches", "text"),
    [
        (RIVER, "source,sink,prob\nup,mid,0.8\nmid,down,0.7\n"),
        (RIVER, '"","Var1","Var2","Freq"\n"1","up","mid",0.8\n"2","mid","down",0.7\n'),
        (3, "Var1,Var2,Freq\n1,2,0.8\n2,3,0.7\n"),
        (3, "i,j,p\n1,2,0.8\n2,3,0.7\n3,1,0\n"),
        (3, "1,2,0.8\n2,3,0.7\n3,1,0\n"),
    ],
)
def test_a_list_of_links_is_not_taken_for_a_matrix(patches, text):
    assert matrix_of(answered("name its columns with from =", patches=patches, links=file(text))) == DOWNSTREAM


def test_a_weight_is_offered_as_the_share_and_a_distance_is_not():
    links = file(",from,to,weight\n0,up,mid,0.8\n1,mid,down,0.7\n")
    assert matrix_of(answered('share = "weight"', patches=RIVER, links=links)) == DOWNSTREAM
    with pytest.raises(InputError, match="replace COLUMN with"):
        moving(patches=RIVER, links=links | {"share": "COLUMN"})
    with pytest.raises(Unanswered, match='share = "COLUMN"'):
        moving(patches=RIVER, links=file("from,to,distance\nup,mid,0.5\nmid,down,0.4\n"))


def test_a_patch_of_a_matrix_without_labels_goes_by_its_number_in_a_message():
    answered("those from patch 2 add up", patches=3, links=file("0,0,1\n1,0,1\n0,0,0\n"))


@pytest.mark.parametrize(
    "text", ["0.334,0.334,0.333\n0,0,1\n1,0,0\n", "from,to,share\n1,1,0.334\n1,2,0.334\n1,3,0.333\n"]
)
def test_a_sum_just_above_one_is_rounding(text, caplog):
    assert shares(patches=3, links=file(text))[0] == approx([0, 0.334 / 1.001, 0.333 / 1.001])
    assert "up to 1.001 for rounding" in caplog.text


def test_fluxes_are_normalised_on_request():
    links = file("0,30,10\n5,0,5\n0,0,0\n")
    assert answered('normalise = "each"', patches=3, links=links).network.share.tolist() == [0.75, 0.25, 0.5, 0.5]
    assert moving(patches=3, links=links | {"normalise": "largest"}).network.share.tolist() == [
        0.75,
        0.25,
        0.125,
        0.125,
    ]
    for text in ("0,1,1\n1,0,1\n1,1,0\n", "from,to\n1,2\n1,3\n"):
        assert answered('normalise = "each"', patches=3, links=file(text)).network.share[0] == 0.5


def test_a_sweep_takes_matrices_and_replays():
    links = [INPUTS / "pandas-matrix.csv", {"file": INPUTS / "columns-are-sources.csv", "direction": "columns-to-rows"}]
    result = sweep(moving(patches=RIVER), vary={"links": links}, runs=2, seed=1, workers=1, engine="mesa", out="out")
    assert len(result.table) == 2
    assert replay("out", workers=1).identical


# Positions


def test_degrees_give_great_circle_distances():
    keys = {"patches": INPUTS / "lonlat.csv", "layout": "distance", "dispersal_distance": 2}
    assert shares(**keys, dispersal_range=1.9455)[0].tolist() == [0, 0, 0]
    assert shares(**keys, dispersal_range=1.9465)[0].tolist() == [0, 0, 1]
    assert shares(**keys, dispersal_range=1.9495)[0].tolist() == [0, 0, 1]
    assert shares(**keys, dispersal_range=1.9505)[0] == approx([0, 0.4995, 0.5005], abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        ",up,mid,down\nup,0,3,5\nmid,3,0,4\ndown,5,4,0\n",
        ",down,up,mid\ndown,0,,\nup,5,0,\nmid,4,3,0\n",
        "0,3,5\n0,0,4\n0,0,0\n",
        '"","V1","V2","V3"\n"1",NA,3,5\n"2",3,NA,4\n"3",5,4,NA\n',
    ],
)
def test_a_matrix_of_distances_stands_for_positions(text):
    keys = {"layout": "distance", "dispersal_distance": 2}
    by_position = shares(patches=[{"x": 0, "y": 0}, {"x": 3, "y": 0}, {"x": 3, "y": 4}], **keys)
    assert shares(patches=RIVER, distances=file(text), **keys) == approx(by_position)


def test_distances_survive_a_file_and_a_record():
    scenario = moving(patches=3, layout="distance", dispersal_distance=2, distances=file("0,3,Inf\n3,0,4\nNA,4,0\n"))
    assert len(scenario.network.share) == 4
    assert load_scenario(save_scenario(scenario, "saved.toml")) == scenario
    assert replay(solve(scenario, by_patch=True).save("out")).identical


def test_too_many_rows_are_refused():
    with pytest.raises(LimitError, match="limit of 100,000 draws"):
        moving(draws=file("r\n" + "1\n" * 101_000))


# Bad cells


@pytest.mark.parametrize(
    "error", ["#N/A", "#DIV/0!", "#REF!", "#NULL!", "#NAME?", "#WERT!", "#¡VALOR!", "Err:502", "#####"]
)
@pytest.mark.parametrize(
    ("key", "text", "column"),
    [
        ("patches", "name,K\na,{}\nb,2\nc,3\n", "K"),
        ("patches", "name,K\n{},1\nb,2\nc,3\n", "name"),
        ("links", "from,to,share\n1,2,{}\n2,3,0.5\n", "share"),
        ("links", ",1,2,3\n1,0,{},0\n2,0,0,1\n3,1,0,0\n", "2"),
        ("actions", "time,prey\n{0},{0}\n1,2\n", "time"),
        ("draws", "r,s\n{0},{0}\n0.1,0.2\n", "r"),
    ],
)
def test_an_error_in_the_first_row_is_a_bad_cell(key, text, column, error):
    with pytest.raises(InputError, match=re.escape(f"row 2, column {column}: '{error}' is an error")):
        moving(**{"patches": 3, key: file(text.format(error))})


def test_so_it_is_in_other_tables():
    with pytest.raises(InputError, match="row 2, column share: '#DIV/0!'"):
        moving(patches=RIVER, links=INPUTS / "broken-first-link.csv")
    with pytest.raises(InputError, match="row 2, column r: '#DIV/0!'"):
        sweep(table=file("case,r\na,#DIV/0!\nb,0.1\n")["file"])
    with pytest.raises(InputError, match="row 2, column r: '#N/A'"):
        sweep(table=file("case,r\na,#N/A\nb,0.1\n")["file"])
    census = Table(file("time,prey\n#REF!,#REF!\n1,5\n2,6\n3,7\n")["file"])
    with pytest.raises(InputError, match="row 2, column prey: '#REF!'"):
        census.numbers(census.columns[1])


def test_a_word_in_the_first_row_is_a_bad_cell_and_a_unit_is_not():
    with pytest.raises(InputError, match="row 2, column share: 'high'"):
        moving(patches=RIVER, links=file("from,to,share\nup,mid,high\nmid,down,0.5\n"))
    assert moving(patches=file("site,area\nname,ha\nbog,2\nfen,3\n")).names == ("bog", "fen")


@pytest.mark.parametrize(
    ("value", "style", "read"), [(0.4, "0%", 0.4), (0.007, "0.0%", 0.007), (40, '0" %"', 40), (40, r"0\%", 40)]
)
def test_a_percentage_in_a_workbook(value, style, read):
    book = openpyxl.Workbook()
    book.active.append(["r"])
    book.active.append([value])
    book.active["A2"].number_format = style
    book.save("d.xlsx")
    assert moving(draws="d.xlsx").drawn("r").tolist() == [read]


def test_shares_under_a_heading_in_per_cent():
    assert shares(patches=RIVER, links=file("from,to,share (%)\nup,mid,80\nmid,down,70%\n")).tolist() == DOWNSTREAM


# Draws


def test_a_draw_with_a_gap_is_left_out(caplog):
    assert moving(draws=file("r,s\n0.1,0.2\n0.3,\nNA,0.4\n0.5,0.6\n")).drawn("r").tolist() == [0.1, 0.5]
    assert "Left out rows 3 and 4, with no value for r or s" in caplog.text
    with pytest.raises(InputError, match="Every row"):
        moving(draws=file("r,s\n0.1,NA\n0.3,NA\n"))


def test_the_warm_up_of_stan_is_left_out(caplog):
    scenario = load_scenario(draws=INPUTS / "stan-warmup.csv", horizon=30)
    assert scenario.drawn("r").tolist() == [0.2, 0.21, 0.19, 0.2]
    assert "warm-up (4 rows)" in caplog.text
    risk = extinction(scenario, runs=20_000, seed=1, workers=1).extinction["either"].probability
    assert abs(z_score(risk, 0.001, 20_000)) < Z


def test_each_chain_of_stan_has_its_own_warm_up():
    two_chains = 2 * STAN.replace(",r,s", ",theta.1,theta.2")
    assert np.array_equal(moving(draws=file(two_chains, r="theta.1")).drawn("r"), 2 * [0.2, 0.21, 0.19, 0.2])
    with pytest.raises(Unanswered, match='r = "COLUMN"'):
        moving(draws="table.csv")
    with pytest.raises(InputError, match="says where that ends"):
        moving(draws=file(STAN.replace("# Adaptation terminated\n", "")))
