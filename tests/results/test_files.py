import csv
import io
import json
import re
import tempfile
from dataclasses import replace

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from wolbframe import Result

BLANK = Result.blank("infeasible", "", {"seed": 0, "strategy": {"name": "a"}})
pieces = st.sampled_from([*"=+-@';,\t\r\n\" aé1\u00a0", "NA", "null", "007", "True", "1e3"])
texts = st.lists(st.lists(pieces, max_size=5).map("".join), min_size=1, max_size=4)


@given(texts, st.booleans())
@example(["-a", "NA", "'-a", ""], True)
@example(["007", "1.50"], False)
@example([" ", "", "\r"], False)
def test_text_comes_back_as_it_was_saved(cells, with_a_gap):
    table = pd.DataFrame({"-note": cells + [None] * with_a_gap})
    with tempfile.TemporaryDirectory() as folder:
        loaded = Result.load(replace(BLANK, tables={"one": table, "two": table.assign(x=0.25)}).save(folder))
    for each in loaded.tables.values():
        assert each["-note"][: len(cells)].tolist() == cells
        assert each["-note"].isna().tolist() == [False] * len(cells) + [True] * with_a_gap
    assert set(loaded.tables["two"]["x"]) == {0.25}


@given(texts)
@example(["a\r=1+1", "b;=1+1", "c\t@x", "d\n -1", ';"=1'])
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_uses(cells):
    with tempfile.TemporaryDirectory() as folder:
        saved = replace(BLANK, tables={"notes": pd.DataFrame({"x": 1, "note": cells})}).save(folder)
        text = (saved / "notes.csv").read_bytes().decode()
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        assert not [cell for row in rows for cell in row if re.match(r"\s*[=+\-@]", cell)]


def test_a_folder_that_does_not_list_its_text_still_gives_it_back(tmp_path):
    replace(BLANK, tables={"notes": pd.DataFrame({"note": ["-a", "NA"], "x": [1.5, None]})}).save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    del saved["text"]
    (tmp_path / "result.json").write_text(json.dumps(saved))
    notes = Result.load(tmp_path).tables["notes"]
    assert (notes["note"].tolist(), notes["x"].isna().tolist()) == (["-a", "NA"], [False, True])
