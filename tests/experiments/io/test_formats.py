import numpy as np
import pandas as pd
import pytest

from experiments.io.formats import json_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (pd.Series([2**53 + 1, None], dtype="Int64"), "[9007199254740993, null]"),
        (pd.DataFrame({"prey": pd.array([1, None], dtype="Int64")}), '[{"prey": 1}, {"prey": null}]'),
        (pd.Series([1.5, np.nan, np.inf]), '[1.5, null, "inf"]'),
        (np.array([1, 2]), "[1, 2]"),
    ],
)
def test_json_keeps_whole_numbers_whole_beside_gaps(value, text):
    assert json_text(value) == text + "\n"
