import pytest

from exchange.scenarios.lobster import LobsterError, LobsterRow, read_rows

ROW = LobsterRow(34_200_004_241_176, 1, "16113575", 18, 5_853_300, is_buy=False)


@pytest.mark.parametrize(
    "text",
    [
        "34200.004241176,1,16113575,18,5853300,-1",
        "AAPL, 21 June 2012\nTime,Type,Order,Size,Price,Side\n\n"
        "34200.004241176,1,16113575,18,5853300,-1\r\n,,,,,",
        "34200,004241176;1;16113575;18;5853300;-1",
        '"34200.004241176"\t"1"\t"16113575"\t"18.0"\t"5.8533E+06"\t"\N{MINUS SIGN}1"',
    ],
)
def test_a_row_however_it_was_saved(text):
    assert list(read_rows(text.split("\n"))) == [ROW]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("NaN,1,16113575,18,5853300,-1", "line 1: 'NaN' is not seconds"),
        ("34200.1,1,16113575,18,585.33,-1", "line 1: '585.33' is not a whole number"),
        ("34200.1,1,16113575,18,5853300,0", "line 1: .* the side 1 or -1"),
        ("34200.1,1,16113575", "line 1: a row is"),
        ("34200,1;1;16113575;1.000;5853300;1", "line 1: the shares could be 1 or 1000"),
        ("34200.1,1,1.61E+07,18,5853300,1", "line 1: the order id .* has lost its last digits"),
        ("nothing but words", "no row is"),
    ],
)
def test_a_bad_row_is_named_and_never_taken_for_a_header(line, cause):
    with pytest.raises(LobsterError, match=cause):
        list(read_rows([line]))
