"""A file as people really save it gives the same counts as a clean one."""

import datetime
import re
from pathlib import Path

import pandas as pd
import pytest

from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series
from meanfield import InputError

CLEAN = "time,prey,predators\n0,1200.5,4\n1,980,6.25\n2,45,\n3,70.5,12\n"
EXPECTED = pd.DataFrame({"time": [0.0, 1, 2, 3], "prey": [1200.5, 980, 45, 70.5], "predators": [4, 6.25, None, 12]})
LONG = "".join(
    f"{t},{name},{value}\n"
    for t, *pair in EXPECTED.itertuples(index=False)
    for name, value in zip(("Prey", "predator"), pair, strict=True)
)
BODY = CLEAN.split("\n", 1)[1]


def dated(*dates):
    return "date,prey,predators\n" + "".join(
        f"{date},{row[2:]}\n" for date, row in zip(dates, BODY.split(), strict=True)
    )


VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "spaces and units": "time (d) prey (per ml) predators\n" + BODY.replace(",\n", ",NaN\n").replace(",", " "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "comments": "# counted by trap, 2020\n#\n" + CLEAN.replace("2,45", "# rain\n2,45"),
    "headings in a comment": "# a census\n# " + CLEAN,
    "title": "Predators and prey, pond 3\nYear of survey:,2020\n\n" + CLEAN,
    "padded title": "Predator survey,,\n,,\n" + CLEAN,
    "several heading rows": ",Counts,Counts\ntime,prey,predators\ndays,per ml,per ml\n" + BODY,
    "totals": CLEAN + "Total,2296,22.25\n",
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "footnote": CLEAN + "\nSource: our own traps\n",
    "empty rows and columns": "".join(f",{line.replace(',', ',,', 1)},\n,,,,,\n" for line in CLEAN.split()),
    "spare columns": "".join(
        f"{a},{line},{b}\n"
        for a, line, b in zip(["id", *"1234"], CLEAN.split(), ["note", "ok", '"wet, cold"', "", "ok"], strict=True)
    ),
    "units and case": "TIME [days],Prey (thousands),PREDATORS (n)\n" + BODY,
    "columns and rows out of order": EXPECTED.iloc[[2, 0, 3, 1], ::-1].to_csv(index=False),
    "N/A": CLEAN.replace(",\n", ",N/A\n"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands by spaces": CLEAN.replace(",", "\t").replace("1200", "1\u00a0200"),
    "R's row numbers": '"time" "prey" "predators"\n'
    + "".join(f'"{i}" {row}\n' for i, row in enumerate(BODY.replace(",\n", ",NA\n").replace(",", " ").splitlines(), 1)),
    "ISO dates": dated("2020-02-28", "2020-02-29", "2020-03-01", "2020-03-02"),
    "day first": dated("30/01/2020", "31/01/2020", "01/02/2020", "02/02/2020"),
    "month first": dated("1/30/20", "1/31/20", "2/1/20", "2/2/20"),
    "named months": dated("30 Jan 2020", "31 Jan 2020", "1 Feb 2020", "2 Feb 2020"),
    "yearly dates": dated("1900-01-01", "1901-01-01", "1902-01-01", "1903-01-01"),
    "long form": "time,species,count\n" + LONG,
}


def read(content, prey=None, dates=None, **options):
    if content is not None:
        Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
    table = Table("data", **options)
    return read_series(table, {"prey": prey, "predators": None}, None, None, dates, None), table


@pytest.mark.parametrize("name", VARIANTS)
def test_a_layout(name):
    pd.testing.assert_frame_equal(read(VARIANTS[name])[0], EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_an_encoding(encoding, ending):
    frame, table = read(CLEAN.replace("prey", "Lièvre").replace("\n", ending).encode(encoding), prey="lievre")
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert "'Lièvre' as prey" in table.usage()


def test_a_workbook_with_real_dates_and_several_sheets():
    frame = EXPECTED.assign(time=[datetime.date(2020, 1, day) for day in (1, 2, 3, 4)])
    with pd.ExcelWriter("data.xlsx") as writer:
        for sheet in ("North", "South"):
            frame.to_excel(writer, sheet_name=sheet, index=False, startrow=2, startcol=1)
    with pytest.raises(InputError, match=r"North and South.*--sheet"):
        read(Path("data.xlsx").read_bytes())
    pd.testing.assert_frame_equal(read(None, sheet="south")[0], EXPECTED)


@pytest.mark.parametrize(
    ("content", "words", "settled"),
    [
        (CLEAN.replace("prey,predators", "Lynx,Hare"), "--prey COLUMN and --predators COLUMN", {"prey": "hare"}),
        ("t,species,n\n" + LONG.replace("Prey", "hare").replace("predator", "lynx"), "--prey NAME", {"prey": "Hare"}),
        (dated("01/02/2020", "02/02/2020", "03/02/2020", "04/02/2020"), "--dates dmy", {"dates": "dmy"}),
        ("time;prey;predators\n0;1,200;4\n1;980;6\n2;45;5\n3;70;2", "--decimal", {"decimal": "comma"}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, words, settled):
    with pytest.raises(InputError, match=words):
        read(content)
    assert read(content, **settled)[0].time.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("# note\n" + CLEAN.replace("980", "98O"), "row 4, column prey: '98O' is not a number"),
        (CLEAN.replace("1200.5", "many"), "row 2, column prey: 'many'"),
        (CLEAN.replace("12\n", "-12\n"), "row 5, column predators: '-12' is below 0"),
        (CLEAN.replace("1200.5", "1,200.5"), "row 2: it has 4 cells"),
        (CLEAN.replace("980", '"980'), "quote"),
        ("", "holds no table"),
        ("time,prey,predators\n", "no rows of data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_fault_is_named_with_its_place(content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content)


def test_no_row_is_dropped_without_a_word():
    _, table = read(CLEAN + ",50,5\n# 5,1,1\n6,20,2\nEnd of the data\n")
    notes = " ".join(table.notes)
    assert "Left out row 6" in notes and "Skipped rows 7 and 9" in notes and "gaps in row 4" in notes
