"""Tables of text fit a line, and lose nothing."""

from hypothesis import given
from hypothesis import strategies as st

from experiments.common.blocks import LINE_WIDTH, Grid, as_text

CELLS = st.sampled_from(["", "7", "12.5% (11.0% to 14.1%)", "a heading of several plain words", "x" * 45])


def test_a_narrow_table_is_left_on_one_line_a_row():
    grid = Grid([["species", "risk"], ["hares", "4% (3% to 5%)"]], note="A note.")
    assert as_text(["", "First.", grid]) == "First.\n\n  species   risk\n  hares     4% (3% to 5%)\n  A note."


@given(st.integers(1, 12).flatmap(lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width), min_size=2)))
def test_any_table_fits_and_keeps_its_intervals_whole(rows):
    text = as_text([Grid(rows)])
    assert all(len(line) <= LINE_WIDTH for line in text.splitlines())
    later_cells = [cell for row in rows for cell in row[1:]]  # the first column may be repeated
    assert text.count("(11.0% to 14.1%)") >= later_cells.count("12.5% (11.0% to 14.1%)")
    assert text.count("x") >= 45 * later_cells.count("x" * 45)
