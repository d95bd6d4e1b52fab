import pytest

from gateways.settings import SettingsError, load_settings

TEXT = """data_dir = "data"  # café
[fix]
listen = "127.0.0.1:1234"
[[symbols]]
name = "xyz"
kind = "ETF"
last = 25.1
"""


def load(tmp_path, content):
    path = tmp_path / "aemi.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_however_it_was_saved(tmp_path, encoding, line_end):
    settings = load(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    [symbol] = settings.symbols
    assert (symbol.name, symbol.kind, symbol.last) == ("XYZ", "etf", 251_000)
    assert settings.fix.listen == ("127.0.0.1", 1234)
    assert settings.data_dir == tmp_path / "data"
    assert settings.markets == []


def test_defaults_are_on_loopback_with_a_first_symbol_that_trades_single_shares():
    settings = load_settings(None)
    assert str(settings.fix.listen) == "127.0.0.1:9878"
    assert str(settings.control.listen) == "127.0.0.1:8080"
    assert (str(settings.feed.interface), settings.feed.ttl) == ("127.0.0.1", 0)
    assert settings.symbols[0].round_lot == 1
    assert {symbol.kind for symbol in settings.symbols} == {"listed", "utp", "etf"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[fix]\nguest = true", "fix: unknown key 'guest'; did you mean 'guests'"),
        ('[[symbols]]\nname = "A"\nround_lots = 1', "'round_lots'; did you mean 'round_lot'"),
        ('[[symbols]]\nname = "A"\nlast = "25.005"', "Rule 127-AEMI"),
        ('[[symbols]]\nname = "A"\nspecialist = "BOB"', "no member with that role"),
        ('[[members]]\nname = "A"\n[[members]]\nname = "A"', "A is listed 2 times"),
        ('[fix]\nlisten = "9878"', "fix.listen: .* a host and a port"),
        ('[fix]\nlisten = "0.0.0.0:9878"', "guests = false"),
        ('[fix]\nlisten = "0.0.0.0:1"\nguests = false\n[[members]]\nname = "A"', "A needs a"),
        ("[fix", "line 1|end of document"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=rf"aemi\.toml: .*({cause})"):
        load(tmp_path, text)
