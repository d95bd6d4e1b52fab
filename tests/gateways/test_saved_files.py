"""Files as people save them: CSV lists, configurations and scenarios."""

import re

import pytest

from aemi import play
from command_line import REPOSITORY
from gateways.settings import SettingsError, load_settings

PLAIN = "name,kind,last,imbalance_size,tolerances\nXYZ,etf,1234.50,25000,false\nABC,,0.85,,\n"


def load(folder, config='symbols = "list.csv"', csv="", encoding="utf-8"):
    (folder / "list.csv").write_bytes(csv.encode(encoding))
    (folder / "aemi.toml").write_text(config)
    return load_settings(folder / "aemi.toml")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.upper(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Our symbols, by name\n\nName\n" + PLAIN.replace("\n", ",\n,,,\n") + "# the end",
        'Symbol,Kind,Last,Imbalance Size,Tolerances,Notes\nxyz,ETF,"$1,234.50","25,000",No,"a\nb"\n'
        "abc,,8.5E-01",
        "last;name;kind;imbalance_size;tolerances\n1.234,50;XYZ;etf;25.000;0\n,85;ABC",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_however_it_was_saved(tmp_path, text, encoding):
    symbols = load(tmp_path, csv=text, encoding=encoding).symbols
    assert [(s.name, s.kind, s.last, s.imbalance_size, s.has_tolerances()) for s in symbols] == [
        ("XYZ", "etf", 12_345_000, 25_000, False),
        ("ABC", "listed", 8_500, 25_000, True),
    ]


def test_lists_stand_beside_tables_and_a_password_is_never_taken_for_a_number(tmp_path):
    config = 'Members_File = "list.csv"\n[[members]]\nname = "A"'
    csv = "member;role;password;reset on logon;drop_copy\nB;Broker;1,50;Yes;A,C"
    first, second = load(tmp_path, config, csv).members
    assert (first.name, second.name, second.declared.role) == ("A", "B", "broker")
    assert (second.password.get_secret_value(), second.reset_on_logon) == ("1,50", True)
    assert second.drop_copy == ("A", "C")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name;last\nXYZ;1.250", "line 2: last '1.250' could be 1250 or 1.2500"),
        ("name,round_lot\nXYZ,1.000", "line 2: round_lot '1.000' could be 1000 or"),
        ("name,last\n\nXYZ,25,10", "line 3: column 3 has a value but no header"),
        ("Title\nname,lastt\nXYZ,25", "line 2: unknown column 'lastt'.*did you mean 'last'"),
        ("name,last,Last\nXYZ,1,2", "line 1: two columns are named 'last'"),
        ("name,last\nXYZ,25\nABC,25.005", "line 3: .*Rule 127-AEMI"),
        ("name\nXYZ\nABC\nXYZ", "line 4: XYZ is on line 2 already"),
        ('name,last\n"XYZ,25\nABC,26', "line 2: a quote in column 1 is not closed"),
        ("name,last\nXYZ,25\nTotal,25", "line 3: this looks like a row of totals"),
        ("XYZ,25.00", "line 1: the columns need a header"),
        ("name,last", "no row follows the header"),
    ],
)
def test_a_fault_in_a_list_names_the_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=rf"list\.csv: {cause}"):
        load(tmp_path, csv=text)


def test_a_missing_list_is_named(tmp_path):
    with pytest.raises(SettingsError, match=r"other\.csv: No such file"):
        load(tmp_path, 'symbols = "other.csv"')


def test_the_list_in_the_docs(tmp_path):
    page = (REPOSITORY / "docs/configuration.md").read_text()
    [text] = re.findall(r"^```csv\n(.*?)^```", page, re.M | re.S)
    assert [symbol.lot() for symbol in load(tmp_path, csv=text).symbols] == [100, 1]


def test_a_configuration_in_other_letter_case(tmp_path):
    (tmp_path / "aemi.toml").write_text(
        '[FIX]\nGuests =\N{NO-BREAK SPACE}False\nComp_ID = "True"\n[Clock]\nStart = "9:30"\n'
        '[[Symbols]]\nName = "xyz"\nSpecialist = "NONE"'
    )
    settings = load_settings(tmp_path / "aemi.toml", {"clock": {"speed": 2}})
    assert (settings.fix.guests, settings.fix.comp_id, settings.clock.speed) == (False, "True", 2)
    assert settings.symbols[0].specialist == "none"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calendar = \u201cexchange\u201d", "straight quotes"),
        ("calendar = exchange", "put quotes around text"),
        (r'data_dir = "C:\aemi"', "backslash twice"),
        ("clock.speed = 1,5", "decimal point"),
        ("Our exchange", "begins with #"),
    ],
)
def test_what_is_not_toml_is_explained(tmp_path, line, cause):
    with pytest.raises(SettingsError, match=f"line 2.*{cause}"):
        load(tmp_path, f"\n{line}\n")


def test_every_scenario_passes_in_capitals_with_windows_line_ends():
    for path in sorted((REPOSITORY / "config/scenarios").rglob("*.scenario")):
        text = "\ufeff" + path.read_text().upper().replace("\n", "\r\n\r\n")
        assert play(text).failures == [], path
