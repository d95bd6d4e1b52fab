"""Endless files, pipes and vast lines, given to everything that reads a file."""

import json
import os
import subprocess
import threading
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path

import pytest

from command_line import AEMI, PATIENCE_SECONDS, aemi, cause
from exchange.scenarios.lobster import LobsterError, read_rows
from gateways.control.operator_token import ensure_token
from gateways.server.tls import server_tls_context
from gateways.settings import Settings, SettingsError, load_settings
from gateways.system.bounded_files import (
    LINE_LENGTH_MAX,
    MIB,
    read_lines,
    read_lines_ahead,
    read_text,
)

ROWS = "34200.1,1,7,100,250000,1\n34200.2,4,7,100,250000,1\n"
ZEROS = Path("/dev/zero")


def pipe(folder, pieces):
    """A FIFO, whose writer stops when the pieces end or the reader leaves."""
    path = folder / "pipe"
    os.mkfifo(path)

    def write():
        with suppress(BrokenPipeError), path.open("wb") as file:
            file.writelines(pieces)

    threading.Thread(target=write, daemon=True).start()
    return path


@pytest.mark.parametrize(
    ("words", "limit"),
    [
        (["replay"], "line 1 is longer than 1,048,576 characters"),
        (["load", "--file"], "line 1 is longer than 1,048,576 characters"),
        (["demo", "--lobster"], "such a file is at most 64 MiB"),
        (["run"], "such a file is at most 64 MiB"),
        (["serve", "--config"], "such a file is at most 16 MiB"),
    ],
)
def test_a_file_with_no_end_is_refused(words, limit):
    finished = aemi(*words, ZEROS)
    assert (finished.returncode, cause(finished)) == (2, f"aemi: /dev/zero: {limit}")


def test_a_password_with_no_end_is_refused():
    with ZEROS.open("rb") as zeros:
        finished = subprocess.run(
            [AEMI, "password"],
            stdin=zeros,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
    assert finished.returncode == 2
    assert "standard input: line 1 is longer" in cause(finished)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_pipe_is_replayed_from_its_first_row(tmp_path, encoding):
    result = json.loads(aemi("replay", "--json", pipe(tmp_path, [ROWS.encode(encoding)])).stdout)
    assert (result["rows"], result["matched"]) == (2, 1)


def test_a_pipe_that_is_read_ahead_has_ended_before_its_first_line_is_taken(tmp_path):
    path = pipe(tmp_path, [ROWS.encode()])
    lines = read_lines_ahead(path, MIB)
    path.unlink()
    assert "".join(lines) == ROWS


@pytest.mark.parametrize(
    "read", [lambda path: read_text(path, 8 * MIB), lambda path: "".join(read_lines(path))]
)
@pytest.mark.parametrize("end", ["", "\n", "\nlast\n"])
def test_a_line_may_reach_the_limit_and_not_pass_it(tmp_path, read, end):
    path = tmp_path / "file"
    path.write_text(text := f"one\n\n{'x' * LINE_LENGTH_MAX}{end}")
    assert read(path) == text
    path.write_text(text.replace("x", "xx", 1))
    with pytest.raises(OSError, match="line 3 is longer"):
        read(path)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (repeat("y\n"), "lines 1 to 100001: no row"),
        (chain(ROWS.splitlines(), repeat("\n")), "lines 3 to 100003: no row"),
        (["7" * 200_000], "line 1: field larger"),
        (["34200,1,7,99999999999e9,250000,1"], "line 1: the shares and the price have at most"),
    ],
)
def test_what_is_no_order_flow_is_refused_though_it_never_ends(lines, words):
    with pytest.raises(LobsterError, match=words):
        list(read_rows(lines))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('symbols = "/dev/zero"', "at most 16 MiB"),
        ('members_file = "/dev/zero"', "at most 16 MiB"),
        ("\n#" + "x" * LINE_LENGTH_MAX, "line 2 is longer"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ("a." * 400_000 + "a = 1", "line 1: a key has too many dots"),
        ('a = "' + '\\"' * 400_000, "Unterminated string"),
    ],
    ids=range(6),
)
def test_a_vast_configuration_is_refused(tmp_path, text, words):
    (tmp_path / "aemi.toml").write_text(text)
    with pytest.raises(SettingsError, match=words):
        load_settings(tmp_path / "aemi.toml")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (os.mkfifo, "not an ordinary file"),
        (lambda path: path.symlink_to(ZEROS), "not an ordinary file"),
        (lambda path: path.write_bytes(b"x" * 17 * MIB), "is at most"),
    ],
)
def test_a_token_or_a_certificate_is_a_small_ordinary_file(tmp_path, make, words):
    make(tmp_path / "token")
    keys = {"data_dir": tmp_path, "fix": {"tls_certificate": tmp_path / "token"}}
    settings = Settings.model_validate(keys)
    with pytest.raises(OSError, match=words):
        ensure_token(settings)
    with pytest.raises(SettingsError, match=words):
        server_tls_context(settings.fix)


@pytest.mark.parametrize("content", [b"\xff\xfe", b"two\nlines"])
def test_a_token_is_a_line_of_text(tmp_path, content):
    (tmp_path / "token").write_bytes(content)
    with pytest.raises(OSError, match="one line of text"):
        ensure_token(Settings.model_validate({"data_dir": tmp_path}))


def test_a_pipe_in_the_place_of_a_journal_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "journal-00000001.aemi")
    finished = aemi("audit", tmp_path)
    assert finished.returncode == 2
    assert cause(finished).endswith("cannot be used: it is not an ordinary file")
