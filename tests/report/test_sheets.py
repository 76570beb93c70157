import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.report.sheets import csv_text, latex_text


@given(st.text(alphabet='=+-@ \t\r\n,"a'))
def test_text_comes_back_whole_and_is_never_a_formula(text):
    _, (cell, number) = csv.reader(io.StringIO(csv_text(["a", "b"], [[text, -1.5]]), newline=""))
    assert cell in (text, "'" + text)
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert number == "-1.5"


def test_a_long_latex_heading_is_broken_to_the_width_of_its_column():
    header = ["A long name of a row", "True positions, 50% cut-off"]
    latex = latex_text(header, [["Spike-and-Forests, 10", "19.50 (0.50) [17]"]], 1)
    assert latex.splitlines()[2] == (
        r"A long name of a row & "
        r"\begin{tabular}[b]{@{}r@{}}True positions, \\ 50\% cut-off\end{tabular} \\"
    )
