"""A cell becomes the value that a person would read in it, or a message."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.data.tables.dates import parse_date
from abcbf_cli.data.tables.numbers import parse_number, spell
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

NAN = np.nan
MEASURES = [f"{row}.5" for row in range(30)]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["1,234.5", "7", "1,000"], {}, [1234.5, 7, 1000]),
        (["1.234,5", "7", "1.000"], {}, [1234.5, 7, 1000]),
        (["1\u00a0234,5", "\u22127"], {}, [1234.5, -7]),
        (["1'234.5", "12,34,567"], {}, [1234.5, 1234567]),
        (["1.234", "2.500"], {}, [1.234, 2.5]),
        (["0,125", "2,500"], {}, [0.125, 2.5]),
        (["1,234", "2,500"], {"decimal": "."}, [1234, 2500]),
        (["1,234", "2,500"], {"decimal": ","}, [1.234, 2.5]),
        (["1.234", "2.500"], {"decimal": ",", "delimiter": ";"}, [1234, 2500]),
        (["1e-9", "1E+12"], {}, [1e-9, 1e12]),
        ([f"${row},000.50" for row in range(1, 13)], {}, np.arange(1000.5, 13000, 1000)),
        ([f"{row} %" for row in range(12)], {}, range(12)),
        (["08:30", "17:45:00"], {}, [8.5, 17.75]),
        (["1", "2", "", "NA", "NaN", "n/a", ".", "#N/A", "-", "None"], {}, [1, 2] + [NAN] * 8),
        (["1", "2", "-999.0", "lost"], {"missing": (-999, "Lost")}, [1, 2, NAN, NAN]),
        (["1970-01-02", "1970/01/03", "4 Jan 1970", "January 5, 1970"], {}, [1, 2, 3, 4]),
        (["1970-01-02T12:00:00Z", "1970-01-02 11:30+05:30"], {}, [1.5, 1.25]),
        (["1/13/1970 6:00 PM", "1/2/1970 12:00 AM"], {}, [12.75, 1]),
        (["01/02/1970", "02/01/1970"], {"dates": "dmy"}, [31, 1]),
        (["01/02/1970", "02/01/1970"], {"dates": "mdy"}, [1, 31]),
        (["1970-02", "1970-03"], {}, [31, 59]),
    ],
)
def test_quantities(column, cells, options, values):
    table = column(cells, **options)
    assert table.encoding.variables[0].kind != "category"
    np.testing.assert_array_equal(table.data.x[: len(cells), 0], values)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([*MEASURES, "about 3"], {}, r"line 32, column 'x': 'about 3' .*--missing 'about 3'"),
        (["1.5", "2.5", "oops"], {}, "line 4, column 'x': 'oops'.*--categorical x"),
        ([*MEASURES, "1_000"], {}, "'1_000' is not a number"),
        ([*MEASURES, "3,5"], {}, "line 32.*'3,5' is not a number"),
        ([*MEASURES[:5], *(f"~{cell}" for cell in MEASURES)], {}, "'~0.5' is not a number"),
        ([f"{cell} kg" for cell in MEASURES] + ["300 g"], {}, "is not a number"),
        (["1,234", "2,500"], {}, "line 2.*1234 with --decimal . and 1.234 with --decimal ,"),
        (["1.234", "2.500"], {"delimiter": ";"}, "--decimal"),
        (["01/02/2024", "03/04/2024"], {}, "line 2.*--dates dmy or --dates mdy"),
        (["13/02/2024", "14/02/2024", "02/15/2024"], {}, "'02/15/2024' is not a date"),
        (["2024-01-01", "2024-01-02", "2024-02-30"], {}, "'2024-02-30' is not a date"),
        (["a", "b"], {"numeric": "x"}, "'a' is not a number"),
    ],
)
def test_what_is_unclear_is_refused(column, cells, options, message):
    with pytest.raises(InputError, match=message):
        column(cells, **options)


def test_other_columns_tell_the_decimal_mark(load):
    table = load("x;y\n" + "".join(f"{row}.000;{row},5\n" for row in range(1, 25)))
    np.testing.assert_array_equal(table.data.x[:, 0], np.arange(1000, 25000, 1000))


def test_a_year_without_its_century_is_named(column):
    with pytest.warns(AbcbfWarning, match="no century"):
        assert column(["1/31/70", "2/1/70"]).data.x[0, 0] == 30


def test_codes_with_a_word_are_categories_and_say_so(column):
    with pytest.warns(AbcbfWarning, match="line 5, column 'x': 'rotary'.*--missing rotary"):
        table = column(["4", "6", "8", "rotary"])
    assert table.encoding.variables[0].levels == ("4", "6", "8", "rotary")


@pytest.mark.parametrize(
    "levels",
    [("Driver", "None"), ("-", "A"), ("AA", "Aa", "aa"), ("1st", "2nd"), ("18-24", "25-34", "65+")],
)
def test_levels_are_taken_literally(column, levels):
    table = column(levels)
    assert table.encoding.variables[0].levels == levels
    assert not np.isnan(table.data.x).any()


@given(st.floats(allow_nan=False), st.sampled_from(".,"))
def test_a_spelled_number_has_one_reading(number, mark):
    word = spell(number, mark)
    assert {parse_number(word, each) for each in ".,"} - {None} == {number}


@given(
    st.dates(date(1000, 1, 1)), st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y"])
)
def test_dates_count_days(day, form):
    assert parse_date(day.strftime(form), "dmy") == (day - date(1970, 1, 1)).days


@given(st.text("0123456789.,-+:/e '\u0663\u00b2", max_size=12))
def test_no_word_breaks_a_parser(word):
    for value in (parse_number(word, "."), parse_number(word, ","), parse_date(word, "mdy")):
        assert value is None or isinstance(value, float)
