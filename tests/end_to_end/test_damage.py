"""A torn tail is cut. Any other damage stops `aemi serve`, which says where and changes nothing."""

import json
import shutil

import pytest

from command_line import aemi, cause
from gateways.journal import segments
from gateways.wire.journal_records import FILE_HEADER, MAGIC, VERSION
from journaled_exchange import JournaledExchange

ORDERS = 30


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Several segments. The last has records before the latest snapshot, and after it."""
    folder = tmp_path_factory.mktemp("sound") / "data"
    exchange = JournaledExchange(folder, journal={"segment_mb": 0.001}).start()
    for number in range(ORDERS):
        exchange.command(f"order B{number} by=A side=buy qty=100 price=24.00 tif=gtc")
        if number < ORDERS - 8:
            exchange.wait(0.1)
        elif number == ORDERS - 5:
            exchange.terminate()
            exchange.start()
    exchange.kill()
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "data")


def last_segment(folder):
    return segments.segment_path(folder, segments.segment_numbers(folder)[-1])


def offsets(path):
    return [offset for offset, _ in segments.read_payloads(path)]


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def a_record_after_the_snapshot(folder):
    path = last_segment(folder)
    offset = offsets(path)[-3]
    overwrite(path, offset + 30, b"????")
    return f"{path} is damaged at offset {offset}"


def a_length(folder):
    path = last_segment(folder)
    offset = offsets(path)[-2]
    overwrite(path, offset + 4, b"\xff\xff\xff")
    return f"{path} is damaged at offset {offset}"


def a_record_before_the_snapshot(folder):
    path = last_segment(folder)
    offset = offsets(path)[1]
    overwrite(path, offset + 30, b"????")
    return f"{path} is damaged at offset {offset}"


def a_segment_cut_short_of_its_snapshot(folder):
    path = last_segment(folder)
    offset = offsets(path)[1]
    path.write_bytes(path.read_bytes()[: offset + 5])
    return f"{path} is damaged at offset {offset}"


def a_snapshot(folder):
    path = segments.snapshot_paths(folder)[-1]
    overwrite(path, 100, b"????")
    return f"{path} is damaged at offset {FILE_HEADER.size}"


def the_last_segment_missing(folder):
    (path := last_segment(folder)).unlink()
    return f"{path} is missing"


def an_old_segment_missing(folder):
    (path := segments.segment_path(folder, 2)).unlink()
    return f"{path} is missing"


def a_later_version(folder):
    overwrite(path := last_segment(folder), 0, FILE_HEADER.pack(MAGIC, VERSION + 1))
    return f"{path} has format version {VERSION + 1}"


@pytest.mark.parametrize(
    "spoil",
    [
        a_record_after_the_snapshot,
        a_length,
        a_record_before_the_snapshot,
        a_segment_cut_short_of_its_snapshot,
        a_snapshot,
        the_last_segment_missing,
        an_old_segment_missing,
        a_later_version,
    ],
)
def test_damage_stops_the_start_and_alters_nothing(configure, folder, spoil):
    words = spoil(folder)
    (folder / "snapshot.unfinished").write_bytes(b"Even this is left")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert words in cause(aemi("serve", "--config", configure(data_dir=str(folder)).config))
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_torn_tail_is_cut_reported_and_kept(serve, folder):
    path = last_segment(folder)
    offset, data = offsets(path)[-1], path.read_bytes()[:-7]
    path.write_bytes(data)

    exchange = serve(data_dir=str(folder))

    [line] = [json.loads(line) for line in exchange.output().splitlines() if "torn tail" in line]
    assert (line["file"], line["offset"], line["size"]) == (str(path), offset, len(data) - offset)
    assert (folder / line["kept_in"]).read_bytes() == data[offset:]
    [book] = exchange.command("show_book", by="A")["events"]
    assert book["bid"] == [f"{100 * (ORDERS - 1)}@24.00"]


def test_a_data_dir_that_cannot_be_made_is_named(configure, tmp_path):
    (tmp_path / "file").write_text("")
    config = configure(data_dir=str(tmp_path / "file" / "data")).config
    assert f"{tmp_path / 'file'}" in cause(aemi("serve", "--config", config))
