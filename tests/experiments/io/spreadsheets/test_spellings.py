"""Dates, columns, workbooks and letters in the many ways that people write them."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.figures.lettering import legible, shortened
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series
from meanfield import InputError

DAILY = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%d %B %Y",
    ),
    *(
        "%b %d, %Y",
        "%A, %B %d, %Y",
        "%d%b%Y",
        "%Y-%m-%dT00:00:00",
        "%d/%m/%Y 00:00",
        "%d-%b",
        "%b %d",
        "%d.%m.",
        "%Y年%m月%d日",
    ),
]
MONTHLY = ["%b-%y", "%b %Y", "%B %Y", "%Y-%m", "%m/%Y", "%Y%m", "%Y-%b", "%m/%y", "%Y.%m"]


def read(data, dates=None, unit=None, **options):
    table = Table(data, **options)
    return read_series(table, {"prey": None, "predators": None}, None, None, dates, unit)


def counts(size, **columns):
    return columns | {"prey": np.arange(size) + 100.0, "predators": np.arange(size) + 1.0}


@st.composite
def spelt_tables(draw):
    size, first = draw(st.integers(6, 30)), draw(st.dates(datetime.date(1935, 1, 1), datetime.date(2015, 1, 1)))
    if draw(st.booleans()):
        days, form = (
            pd.date_range(first, periods=size, freq=f"{draw(st.sampled_from([1, 3, 7, 14]))}D"),
            draw(st.sampled_from(DAILY)),
        )
    else:
        days, form = pd.date_range(first, periods=size, freq="MS"), draw(st.sampled_from(MONTHLY))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    truth = pd.DataFrame(
        {
            "time": (days - days[0]).days + 0.0,
            "prey": rng.uniform(1, 9000, size).round(2),
            "predators": rng.integers(1, 99, size) + 0.0,
        }
    )
    separator, mark = draw(st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]))
    headings = draw(
        st.sampled_from(
            [("date", "prey", "predators"), ("Date", "Nprey", "Npred"), ("DATE", "Prey (n)", "No. of predators")]
        )
    )
    table = truth.assign(time=[day.strftime(form) for day in days]).set_axis(headings, axis=1)
    if draw(st.booleans()):
        table["T (°C)"] = np.linspace(5, 20, size).round(1)
    text = table[draw(st.permutations(list(table)))].to_csv(
        index=False, sep=separator, decimal=mark, lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
    )
    text = draw(st.sampled_from(["", "# our counts\n", "A survey\n\n"])) + text
    return truth, form, text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@pytest.mark.slow
@settings(max_examples=300)
@given(spelt_tables())
def test_a_table_in_any_spelling_reads_back_the_same_or_is_asked_about(spelt):
    truth, form, content = spelt
    Path("table").write_bytes(content)
    try:
        found = read("table", unit="days")
    except Unanswered as question:
        assert question.options[0] == "--dates" and "%Y" not in form[:2]
        order = "".join(dict.fromkeys(re.findall("%([dmy])", form.lower().replace("%b", "%m"))))
        found = read("table", order, "days")
    # With no year, nothing tells whether a February between the counts had 29 days.
    pd.testing.assert_frame_equal(found.drop(columns="time"), truth.drop(columns="time"))
    assert np.abs(found.time - truth.time).max() <= ("%y" not in form.lower())


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ({"winter": ["1901-02", "1902-03", "1903-04", "1904-05"]}, [1901, 1902, 1903, 1904]),
        ({"date": ["Jun-98", "Jun-99", "Jun-00", "Jun-01"]}, [0, 1, 2, 3]),
        ({"date": ["2020 Q3", "2020 Q4", "2021 Q1", "2021 Q2"]}, [0, 92, 184, 274]),
        ({"date": ["30. Okt 2020", "6. Nov 2020", "4. Dez 2020", "1. Jan 2021"]}, [0, 7, 35, 63]),
        ({"month": ["Nov", "Dec", "Jan", "Feb"]}, [0, 30, 61, 92]),
        ({"year": [2020, 2020, 2021, 2021], "month": [11, 12, 1, 2]}, [0, 30, 61, 92]),
        (
            {"Year": [2020, 2020, 2021, 2021], "Month": ["Dec"] * 2 + ["Jan"] * 2, "Day": [1, 15, 1, 15]},
            [0, 14, 31, 45],
        ),
        ({"year": [2019, 2019, 2020, 2020], "date": ["5-May", "5-Jun", "5-May", "5-Jun"]}, [0, 31, 366, 397]),
        ({"date": ["2020-01-01"] * 2 + ["2020-01-02"] * 2, "time": ["6:00", "18:00"] * 2}, [0, 0.5, 1, 1.5]),
        ({"year": [2020, 2020, 2021, 2021], "week": [51, 53, 1, 2]}, [0, 14, 21, 28]),
        ({"year": [2019, 2019, 2020, 2020], "doy": [100, 200, 100, 200]}, [0, 100, 365, 465]),
        ({"week": [50, 51, 52, 1, 2, 3]}, [50, 51, 52, 53, 54, 55]),
        ({"T": [12.1, 14.0, 13.2, 12.5], "day": [0, 2, 4, 6]}, [0, 2, 4, 6]),
        ({"year": [2020] * 4, "day": [0, 2, 4, 6]}, [0, 2, 4, 6]),
        ({"time": [0, 1, 2, 3], "year": [1990, 1991, 1992, 1993]}, [0, 1, 2, 3]),
        ({"date": ["2020-01-01", "2020-01-03", "2020-01-05", "2020-01-07"], "day": [0, 2, 4, 6]}, [0, 2, 4, 6]),
    ],
)
def test_times(columns, times):
    found = read(counts(len(times), **columns))
    assert found.time.tolist() == times and found.prey.is_monotonic_increasing


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"date": ["Jun-01", "Jun-02", "Jun-03", "Jun-04"]}, "--dates my or --dates md"),
        ({"date": ["5-May", "5-Jun", "5-May", "5-Jun"]}, "has no year"),
        ({"T": [12.1, 12.5, 13.9, 14.0], "day": [0, 2, 4, 6]}, "could be --time"),
        ({"time (min)": [30, 45, 20, 35], "day": [0, 2, 4, 6]}, "could be --time"),
        ({"temperature": [12, 13, 14, 15]}, "--time COLUMN"),
    ],
)
def test_times_that_are_asked_about(columns, words):
    with pytest.raises(InputError, match=words):
        read(counts(4, **columns))


def workbook(change):
    book = openpyxl.Workbook()
    for row in [("day", "prey", "predators"), *((day, 100 + day, 5) for day in range(5))]:
        book.active.append(row)
    change(book)
    book.save("book.xlsx")
    return "book.xlsx"


def rewritten(path, old, new):
    with zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return path


def test_formulas_with_no_saved_value_are_named():
    def formulas(book):
        for row in range(2, 7):
            book.active[f"B{row}"] = f"=A{row}*2"

    with pytest.raises(InputError, match="row 2, column prey: it is a formula with no saved value"):
        read(workbook(formulas))
    with pytest.raises(InputError, match="formula with no saved value"):  # some writers save a zero in their place
        read(rewritten("book.xlsx", rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>"))
    assert read(rewritten("book.xlsx", rb"</f><v>0</v>", b"</f><v>7</v>")).prey.tolist() == [7] * 5


def test_a_hidden_sheet_gives_way_to_a_visible_one():
    def hide(book):
        old = book.copy_worksheet(book.active)
        old["B2"], old.sheet_state, old.title = 999, "hidden", "old"

    assert read(workbook(hide)).prey[0] == 100 and "hidden old" in Table("book.xlsx").notes[0]
    assert read("book.xlsx", sheet="old").prey[0] == 999


def test_strict_open_xml():
    strict = rewritten(
        workbook(bool), rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/", rb"purl.oclc.org/ooxml/\1/"
    )
    assert read(strict).prey.tolist() == [100, 101, 102, 103, 104]


def test_a_formatted_last_cell_adds_no_rows():
    table = Table(workbook(lambda book: setattr(book.active["XFD1048576"], "number_format", "0.00")))
    assert table.rows.tolist() == [2, 3, 4, 5, 6] and len(table.columns) == 3


def test_letters_are_kept_or_doubted():
    text = "день,Заяц,Рысь\n0,30,4\n1,40,5\n"
    Path("coded").write_bytes(text.encode("cp1251"))
    assert "--encoding" in Table("coded").warnings[0]
    assert [column.name for column in Table("coded", encoding="cp1251").columns] == ["день", "Заяц", "Рысь"]
    Path("stray").write_bytes(text.encode() + b"# 5 \xb0C\n")
    assert Table("stray").columns[1].name == "Заяц" and "stray byte in line 4" in Table("stray").warnings[0]


def test_labels_in_figures_stay_apart_and_never_draw_as_boxes(caplog):
    short = shortened([f"Northern upland reserve, {part} transect, summer survey" for part in ("upper", "lower")])
    assert len(set(short)) == 2 and max(map(len, short)) <= 24
    text, fonts = legible("野兔")
    assert (text == "野兔" and len(fonts) > 1) or (text == "<91CE><5154>" and "No font" in caplog.text)
