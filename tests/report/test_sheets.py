import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.report.sheets import csv_text


@given(st.text(alphabet='=+-@ \t\r\n,"a'))
def test_text_comes_back_whole_and_is_never_a_formula(text):
    _, (cell, number) = csv.reader(io.StringIO(csv_text(["a", "b"], [[text, -1.5]]), newline=""))
    assert cell in (text, "'" + text)
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert number == "-1.5"
