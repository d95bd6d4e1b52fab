"""The sample streams, put back into a NATS server for real processes to start on."""

import asyncio

import pytest
from msgspec import msgpack

from fix_member import FIX44
from gateways.journal import segments
from gateways.replication import stream_message
from gateways.settings import load_settings
from journals import complaint, run
from mixed_history import B2, FIRMS_REPORTS, assert_readers_see_it_all, resent_reports
from nats_cluster import NatsCluster
from replicas import Pair
from samples import FIRMS_NEXT_NUMBER, MARKET, stream_sample


@pytest.fixture
def pair(tmp_path, cleanup):
    nats = cleanup.enter_context(NatsCluster(tmp_path, 1))
    pair = cleanup.enter_context(Pair(tmp_path, nats, "A"))
    for replica in pair.replicas:
        replica.settings |= {"clock": {"start": "2026-03-11 11:00", "speed": 0}, **MARKET}
    return pair


async def put_back(sample, pair):
    from nats import connect
    from nats.js.api import ObjectMeta

    from gateways.replication.stream import open_stream

    async with open_stream(load_settings(pair.config).journal, True) as stream:
        await stream.create()
        meta = ObjectMeta("snapshot", sample.description)
        await (await stream.snapshot_bucket()).put("snapshot", sample.snapshot, meta)
    async with await connect(pair.replicas[0].settings["journal"]["nats"]) as client:
        for message in sample.messages:
            await client.jetstream().publish("aemi.A.journal", message)


def test_a_new_leader_a_resend_and_each_reader_see_both_versions(pair, raw_member):
    asyncio.run(put_back(stream_sample("stream1"), pair))
    first, second = pair.replicas
    first.start().command("order", "B2", **B2)
    first.kill()

    second.start()
    assert [line["from_snapshot"] for line in second.logged("Caught up")] == [32]
    assert '"error"' not in first.output() + second.output()
    # The cancel of A5 was waiting for its ISO when the snapshot was written.
    caused = second.command("away_report", "NYSE", symbol="ABC", filled=0)["events"]
    assert [event["request"] for event in caused if event["event"] == "cancelled"] == ["A6"]
    firm = raw_member(second, "FIRM", FIX44, log_on=False)
    firm.next_number = FIRMS_NEXT_NUMBER
    assert resent_reports(firm) == FIRMS_REPORTS
    payloads = segments.read_payloads(segments.segment_path(second.mirror(), 2))
    assert {len(msgpack.decode(payload)) for _, payload in payloads} == {2, 3}, "both versions"
    assert_readers_see_it_all("--config", pair.config)


def test_a_message_of_a_later_version_is_refused(pair):
    sample = stream_sample("stream2")
    later = (stream_message.VERSION + 1).to_bytes(2, "little")
    sample.messages[-1] = later + sample.messages[-1][2:]
    asyncio.run(put_back(sample, pair))
    assert "cannot read; upgrade AEMI" in complaint(run("audit", "--config", pair.config))
