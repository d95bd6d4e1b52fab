"""One NATS server, which is quick to start, for what needs no cluster."""

import asyncio
import json
import re
import shutil
import subprocess
from contextlib import closing
from itertools import count

import pytest

import stored
from command_line import PATIENCE_SECONDS, REPOSITORY, wait_until
from disk_calls import disk_calls
from gateways.journal import segments
from gateways.settings import load_settings
from journals import complaint, run
from nats_cluster import NATS_SERVER, NatsCluster
from replicas import Pair
from resuming_member import ResumingMember

PAYLOAD_MAX = 2_048
# Once there is a file named so, it dies when NATS has taken a piece that fills a message.
DIE_IN_MID_RECORD = """
import os
from gateways.replication.stream import Stream
publish = Stream.publish
async def publish_and_die(stream, piece, after):
    await publish(stream, piece, after)
    if os.path.exists("doomed") and len(piece.encode()) == stream.piece_size_max():
        os.kill(os.getpid(), 9)
Stream.publish = publish_and_die
"""

_partitions = count(1)


@pytest.fixture(scope="module")
def nats(tmp_path_factory):
    with NatsCluster(tmp_path_factory.mktemp("nats"), 1, f"max_payload: {PAYLOAD_MAX}") as nats:
        yield nats


@pytest.fixture
def make_pair(nats, tmp_path, cleanup):
    nats.start()
    return lambda **journal: cleanup.enter_context(
        Pair(tmp_path, nats, f"P{next(_partitions)}", **journal)
    )


def audited(*arguments):
    result = run("audit", "--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def rest_orders(exchange, prefix):
    for number in range(30):
        exchange.command("order", f"{prefix}{number}", by="FIRM", side="buy", qty=100, price="24")


def cancel_all(exchange):
    caused = exchange.command("cancel_all", by="FIRM")["events"]
    return [event["order"]["name"] for event in caused if event["event"] == "cancelled"]


def test_a_record_beyond_the_payload_limit_is_kept_whole_or_not_at_all(make_pair):
    pair = make_pair()
    leader, standby = pair.replicas
    leader.prelude = DIE_IN_MID_RECORD
    leader.start()
    standby.launch()
    rest_orders(leader, "A")
    assert len(cancel_all(leader)) == 30
    payloads = segments.read_payloads(segments.segment_path(leader.mirror(), 1))
    assert max(len(payload) for _, payload in payloads) > PAYLOAD_MAX

    rest_orders(leader, "B")
    with standby.frozen():
        leader.config.with_name("doomed").touch()
        with pytest.raises(OSError):
            cancel_all(leader)
        assert audited("--config", pair.config)["torn_tail"].startswith(pair.stream)
    wait_until(standby.leads, "the standby to lead")
    assert sorted(cancel_all(standby)) == sorted(f"B{number}" for number in range(30))
    assert audited("--config", pair.config)["torn_tail"] is None


def test_a_sole_process_waits_for_nats_and_restarts(make_pair, nats):
    pair = make_pair(segment_mb=0.05)
    sole = pair.replicas[0]
    sole.prelude = "from gateways.replication import leader\nleader.SILENCE_MAX_S = 1"
    member = ResumingMember([sole.start()], "FIRM")
    with member.trading():
        nats.kill()
        wait_until(lambda: "Stepped down" in sole.output(), "it to step down")
        assert not sole.has_fix_port()
        nats.start()
        member.wait_for_trades()
        sole.kill()
        sole.start()
    assert sorted(member.acknowledged) == sorted(f"N{number}" for number in member.orders)
    assert member.reports_resent_by(sole) == member.reports
    assert audited("--config", pair.config)["checked"]["orders"] == len(member.orders)

    copied = run("audit", sole.settings["data_dir"])
    assert copied.exit_code == 0 and "--config reads the stream" in copied.stderr
    told = run("explain", "--config", pair.config, member.acknowledged[0])
    assert told.exit_code == 0 and member.acknowledged[0] in told.stdout


def test_retention_purges_the_stream_and_a_standby_starts_from_what_is_left(make_pair, nats):
    pair, names = make_pair(segment_mb=0.002, retention_mb=0.001), []
    leader, standby = pair.replicas

    def enter_until_some_are_purged():
        names.append(f"B{len(names)}")
        leader.command("order", names[-1], by="FIRM", side="buy", qty=100, price="24")
        return nats.servers[0].stream(pair.stream)["state"]["first_seq"] > 1

    leader.start()
    wait_until(enter_until_some_are_purged, "retention")
    leader.terminate()
    assert sorted(cancel_all(standby.start())) == sorted(names)
    assert segments.segment_numbers(standby.mirror())[0] > 1
    assert audited("--config", pair.config)["partial"]


async def test_a_publish_is_stored_once_and_only_after_the_message_that_it_names(make_pair):
    from gateways.replication.retry import LeadershipLost
    from gateways.replication.stream import open_stream
    from gateways.replication.stream_message import Piece

    settings, piece = load_settings(make_pair().config).journal, Piece(1, 16, b"first")
    async with open_stream(settings, True) as stream, open_stream(settings, True) as rival:
        await stream.create()
        await stream.publish(piece, 0)
        await stream.publish(piece, 0)
        with pytest.raises(LeadershipLost):
            await rival.publish(Piece(1, 16, b"other"), 0)
        assert await rival.read(0) == [piece]
        assert await rival.read(1) == []


async def test_the_mirror_is_flushed_long_before_its_segment_ends(make_pair, tmp_path, monkeypatch):
    from gateways.replication import leader
    from gateways.replication.standby import Standby
    from gateways.replication.stream import open_stream
    from gateways.wire.journal_records import Mark, Record

    monkeypatch.setattr(leader, "UNFLUSHED_SIZE_MAX", 10_000)
    settings, flushes = load_settings(make_pair().config), []
    async with open_stream(settings.journal, True) as stream:
        await stream.create()
        with closing(leader.MirroredJournal(tmp_path / "mirror")) as journal:
            standby = Standby(settings, stream, journal)
            await standby.catch_up()
            await standby.take_over()
            monkeypatch.setattr(journal, "flush", lambda: flushes.append(True))
            with closing(leader.Leader(stream, standby.mirror, journal)) as flusher:
                stored.append(journal, Record([], [Mark("tape", "T", data=bytes(25_000))]))
                published = asyncio.Future()
                flusher.start(published.set_result)
                assert await asyncio.wait_for(published, PATIENCE_SECONDS) is None
    assert len(flushes) == 2


async def test_a_leader_changes_segment_and_uploads_with_no_disk_call_on_its_loop(
    make_pair, tmp_path
):
    from gateways.replication import leader, snapshot_store
    from gateways.replication.standby import Standby
    from gateways.replication.stream import open_stream
    from gateways.wire.journal_records import Mark, Record

    settings, folder = load_settings(make_pair().config), tmp_path / "mirror"
    async with open_stream(settings.journal, True) as stream:
        await stream.create()
        with closing(leader.MirroredJournal(folder)) as journal:
            standby = Standby(settings, stream, journal)
            await standby.catch_up()
            await standby.take_over()
            with closing(leader.Leader(stream, standby.mirror, journal)) as flusher:
                journal.prepare_segment()
                segments.snapshot_path(folder, 1).write_bytes(b"The state")
                with disk_calls() as calls:
                    stored.append(journal, Record([], [Mark("tape", "T")]))
                    link = journal.switch_segment()
                    stored.append(journal, Record([], [link]))
                    published = asyncio.Future()
                    flusher.start(published.set_result)
                    assert await asyncio.wait_for(published, PATIENCE_SECONDS) is None
                    await flusher.upload_snapshot()
        assert (await snapshot_store.download(stream))[1] == b"The state"
    assert calls == []
    assert segments.segment_numbers(folder) == [1, 2]
    assert list(json.loads((folder / "contents.json").read_text())["starts"]) == ["1", "2"]


def test_a_reader_says_why_nats_cannot_be_reached(make_pair, nats, monkeypatch):
    monkeypatch.setattr("gateways.replication.stream.TIMEOUT_S", 0.2)
    config = make_pair().config
    nats.kill()
    assert "journal.nats cannot be reached" in complaint(run("audit", "--config", config))


def test_the_server_configuration_in_the_docs_loads(tmp_path):
    page = (REPOSITORY / "docs" / "scaling.md").read_text()
    [text] = re.findall(r"^```nats\n(.*?)^```", page, re.M | re.S)
    (tmp_path / "nats.conf").write_text(text)
    subprocess.run([NATS_SERVER, "-t", "--config", "nats.conf"], cwd=tmp_path, check=True)


def test_a_mirror_is_not_given_up_for_a_new_stream(make_pair, nats):
    pair = make_pair()
    sole = pair.replicas[0].start()
    sole.kill()
    kept = segments.segment_path(sole.mirror(), 1).read_bytes()
    nats.kill()
    shutil.rmtree(nats.servers[0].folder / "jetstream")
    nats.start()
    assert "NATS has no stream" in complaint(run("audit", "--config", pair.config))
    assert sole.launch().process.wait(PATIENCE_SECONDS) == 2
    assert "is a copy of an earlier" in sole.output()
    assert segments.segment_path(sole.mirror(), 1).read_bytes() == kept
