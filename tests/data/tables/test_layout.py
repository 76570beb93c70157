"""Headers, units, totals and merged cells are told from data, in both directions."""

import datetime
import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

ROWS = 40
RNG = np.random.default_rng(3)
TABLE = pd.DataFrame(RNG.normal([5, 50, 170, 36], [2, 15, 9, 4], (ROWS, 4)).round(1))
TABLE.columns = ["dose", "age", "height", "y"]
NAMED = TABLE.assign(who=[f"s{row}x" for row in range(ROWS)])[["who", *TABLE]]


def text(table=TABLE, **options):
    return table.to_csv(**{"index": False} | options)


def line(*cells):
    return ",".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + "\n"


def below_header(*lines, table=TABLE):
    header, _, body = text(table).partition("\n")
    return "\n".join([header, *lines, body])


def assert_is_the_table(table):
    np.testing.assert_array_equal(table.data.x, TABLE.iloc[:, :3])
    np.testing.assert_array_equal(table.data.y, TABLE["y"])
    assert table.without_response == 0


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def workbook(table):
    book = openpyxl.Workbook()
    for row in [list(table), *table.to_numpy(object).tolist()]:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "names", [[400, 410, 420], [2019, 2020, 2021], [0, 1, 2], [1023, 87, 5531], ["a", "b", "c"]]
)
def test_a_level_named_like_the_target_is_data(load, names):
    table = TABLE.iloc[:, :3].set_axis(names, axis=1).assign(cancer=["cancer", "normal"] * 20)
    table.iloc[8, 1] = np.nan
    prepared = load(text(table, na_rep="NA"), "cancer")
    assert (prepared.data.n, prepared.columns) == (ROWS, tuple(map(str, names)))


def test_so_it_is_in_a_table_of_words_alone(load):
    rows = "smoker,cancer\nnever,normal\nsmoker,normal\nnever,cancer\n" * 10
    assert load("smoker,cancer\n" + rows, "cancer").data.n == 40


@pytest.mark.parametrize("target", ["setosa", "4"])
def test_a_value_given_as_the_target_does_not_move_the_header(load, target):
    table = TABLE.assign(kind=["setosa", "other"] * 20, score=[3, 4, 5, 6] * 10)
    with pytest.raises(InputError, match=f"has no column '{target}'"):
        load(text(table), target)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("target", ["4", "y", str(TABLE["y"][0]), str(TABLE["y"][7])])
def test_a_table_without_a_header(load, delimiter, target):
    content = text(header=False, sep=delimiter)
    with pytest.raises(InputError, match=r"line 1 looks like data.*--no-header"):
        load(content, target)
    assert_is_the_table(load(content, "4", no_header=True))


def test_without_a_header_a_level_is_no_name(load):
    content = text(TABLE.assign(kind=["setosa", "other"] * 20), header=False)
    with pytest.raises(InputError, match="--no-header"):
        load(content, "setosa")
    assert load(content, "setosa", header=1).data.n == ROWS - 1


def test_numbered_columns_are_a_header(load):
    assert_is_the_table(load(text(TABLE.set_axis(range(4), axis=1)), "3"))


@pytest.mark.parametrize(
    "lines",
    [
        ["mg,years,cm,mmHg"],
        ["(mg),,[cm],-"],
        [",,cm,"],
        ["mg/L,1,%,1/min"],
        ["Your dose?,Your age?,Height,Outcome", "float,int,float,float"],
        ["Dose,Age,Height,Outcome", ",".join(['"{""ImportId"":""QID1""}"'] * 4)],
    ],
)
def test_units_and_questions_below_the_header(load, lines):
    with pytest.warns(AbcbfWarning, match="left out as units"):
        assert_is_the_table(load(below_header(*lines)))


def test_a_first_row_with_gaps_or_strays_is_data(load):
    assert load(below_header("NA,?,,30")).data.n == ROWS + 1
    assert load(below_header("lost,lost,lost,lost"), missing="lost").without_response == 1
    with pytest.raises(InputError, match="line 2, column 'dose': 'oops'"):
        load(below_header("oops,50,170,30"))


def test_a_name_that_spans_columns_takes_the_word_below(load):
    content = "dose,Body,,y\n,age,height,\n" + text(header=False)
    with pytest.warns(AbcbfWarning, match="line 2"):
        assert load(content).columns == ("dose", "Body", "Body height")


SUMMARIES = {
    "sums": text() + line(*TABLE.sum()),
    "sums after an empty line": text() + "\n,,,\n" + line(*TABLE.sum()),
    "one sum": text() + line("", "", "", TABLE["y"].sum()),
    "means and deviations": text() + line(*TABLE.mean()) + line(*TABLE.std()),
    "label among numbers": text() + line("Total", *TABLE.sum()[1:]),
    "average among numbers": text() + line("Average", *TABLE.mean()[1:]),
    "labelled": text(NAMED) + line("Mean", *TABLE.mean()) + line("SD", *TABLE.std()),
    "in another language": text(NAMED) + line("Yhteensä", *TABLE.sum()),
    "rounded": text(NAMED) + line("Total (n=40)", *TABLE.sum().round().astype(int)),
    "of other rows": text(NAMED) + line("TOTAL", *(3 * TABLE.sum())),
    "median": text(NAMED) + line("Median", *TABLE.median()) + "Source: our survey,,,,\n",
    "describe": text(pd.concat([TABLE, TABLE.describe()]), index=True),
    "on top": below_header(line("All", *TABLE.sum()).strip(), table=NAMED),
    "decimal commas": (text() + line(*TABLE.sum())).replace(",", ";").replace(".", ","),
    "subtotals": line(*NAMED)
    + "".join(
        text(NAMED[at : at + 10], header=False) + line(f"{at} Total", *TABLE[at : at + 10].sum())
        for at in range(0, ROWS, 10)
    )
    + line("Grand Total", *TABLE.sum()),
    "parquet": pd.concat([TABLE, TABLE.sum().to_frame().T], ignore_index=True).to_parquet(),
}


@pytest.mark.parametrize("kind", SUMMARIES)
def test_summaries_are_left_out_and_named(load, kind):
    with pytest.warns(AbcbfWarning, match="left out as a total.*--as-is"):
        assert_is_the_table(table := load(SUMMARIES[kind]))
    assert len(table.notes) == 1


def test_as_is_keeps_them(load):
    assert load(SUMMARIES["sums"], as_is=True).data.n == ROWS + 1


@pytest.mark.parametrize(
    "last",
    [
        *(line(name, 4.2, 61.0, 166.6, 33.3) for name in ("Max", "SD", "N", "Mean", "All Saints")),
        line("giant", 900.0, 9000.0, 9000.0, 9000.0),
        line("s41x", *TABLE.mean()[:3], 41.7),
        line("s41x", "", "", "", 36.0),
    ],
)
def test_a_real_last_row_stays(load, last):
    assert load(text(NAMED) + last).data.n == ROWS + 1


def test_a_company_called_total_stays_with_a_word(load):
    with pytest.warns(AbcbfWarning, match="line 42 is labelled 'Total' .* read as data"):
        assert load(text(NAMED) + line("Total", 4.2, 61.0, 166.6, 33.3)).data.n == ROWS + 1


@settings(max_examples=150, deadline=None, derandomize=True, suppress_health_check=[*HealthCheck])
@given(st.integers(0, 2**32), st.integers(20, 60), st.integers(2, 8))
def test_no_random_table_loses_a_row(tmp_path, seed, rows, width):
    rng = np.random.default_rng(seed)
    draws = (
        lambda: rng.integers(1, 6, rows),
        lambda: rng.random(rows) < 0.1,
        lambda: rng.choice([-1, 0, 1], rows),
        lambda: rng.lognormal(0, 2, rows).round(1),
        lambda: rng.normal(size=rows).round(1).cumsum().round(1),
    )
    table = pd.DataFrame({f"x{at}": 1 * draws[rng.integers(5)]() for at in range(width)})
    (tmp_path / "table").write_text(text(table))
    assert len(read_frame(tmp_path / "table", ReadOptions(), ["x0"]).lines) == rows


SIDEWAYS = TABLE.set_axis([f"s{row}" for row in range(ROWS)]).T


@pytest.mark.parametrize(
    "content",
    [
        SIDEWAYS.to_csv(),
        SIDEWAYS.to_csv(index_label="gene", sep="\t"),
        SIDEWAYS.to_csv(index_label=False),
        SIDEWAYS.to_csv(header=False),
        SIDEWAYS.iloc[[3, 0, 1, 2]].to_csv(header=False),
        SIDEWAYS.iloc[[0, 3, 1, 2]].to_csv(),
        "Expression\n\n" + TABLE.T.to_csv(),
        SIDEWAYS.to_parquet(),
        SIDEWAYS.rename_axis("gene").to_parquet(),
        saved(workbook(SIDEWAYS.reset_index())),
    ],
    ids=range(10),
)
def test_variables_in_rows(load, content):
    with pytest.raises(InputError, match=r"'y' in its first column.*--transpose"):
        load(content)
    assert_is_the_table(load(content, transpose=True))


def test_a_row_of_classes_far_down_is_found(load):
    genes = (
        pd.DataFrame(RNG.normal(size=(100, 30)).round(2)).add_prefix("s").add_prefix("g", axis=0)
    )
    content = genes.to_csv() + line("y", *["ill", "well"] * 15)
    with pytest.raises(InputError, match="--transpose"):
        load(content)
    assert load(content, transpose=True).data.x.shape == (30, 100)


def test_merged_cells_fill_their_range(load):
    book = workbook(TABLE.assign(site=[name * (at == 0) for name in "abcd" for at in range(10)]))
    sheet = book.active
    sheet.insert_rows(1, 2)
    sheet["A1"], sheet["B2"], sheet["D2"], sheet["A44"] = "Trial", "Body", "y", "Made up by us"
    for cells in ("A1:E1", "B2:C2", "D2:D3", "A44:E44", "E4:E13", "E14:E23", "E24:E33", "E34:E43"):
        sheet.merge_cells(cells)
    with pytest.warns(AbcbfWarning, match="row 44 is left out"):
        table = load(saved(book))
    assert table.columns == ("dose", "age", "height", "site")
    np.testing.assert_array_equal(table.data.x[:, 3], np.arange(ROWS) // 10)


def test_merged_cells_in_the_old_format(load):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("data")
    for row, value in enumerate(["y", *TABLE["y"]]):
        sheet.write(row, 1, value)
    for top, bottom, value in ((0, 0, "site"), (1, 20, "a"), (21, 40, "b")):
        sheet.write_merge(top, bottom, 0, 0, value)
    np.testing.assert_array_equal(load(saved(book)).data.x[:, 0], np.arange(ROWS) // 20)


def test_formulas_without_values(load):
    content = saved(workbook(TABLE.assign(twice=[f"=2*A{row + 2}" for row in range(ROWS)])))
    with pytest.raises(InputError, match=r"formulas with no stored values .*E2.*save it again"):
        load(content, "twice")
    with pytest.warns(AbcbfWarning, match="formulas with no stored values"):
        assert_is_the_table(load(content))


def test_the_centre_point_of_a_design_stays(load):
    corners = [(*each, 50 + sum(each)) for each in itertools.product([-1, 1], repeat=5)]
    content = "".join(line(*row) for row in ["abcdey", *corners, (0, 0, 0, 0, 0, 50)])
    assert load(content).data.n == 33


def test_durations_among_times_share_their_unit(load):
    times = [datetime.time(23, 30), datetime.timedelta(hours=25.5)] * 20
    assert load(saved(workbook(TABLE.assign(took=times)))).data.x[:2, 3].tolist() == [23.5, 25.5]
