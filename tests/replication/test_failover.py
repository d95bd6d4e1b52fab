"""Three NATS servers, a leader and a standby, and a member and a subscriber that outlast them all.

The tests share one market. Each does its harm under load, and then the whole history is checked.
"""

import asyncio
import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from aemi import FeedSubscriber
from command_line import PATIENCE_SECONDS, wait_until
from journals import run
from nats_cluster import NatsCluster
from replicas import Pair
from resuming_member import ResumingMember


class Market:
    def __init__(self, nats, pair):
        self.nats, self.pair = nats, pair
        self.member = ResumingMember(pair.replicas, "FIRM")
        # Made here, and not in its thread, because each start writes the configuration again.
        self.feed = FeedSubscriber(pair.config, channels=["tape"], replay=True)
        self.tape = []

    async def subscribe(self, is_over):
        async with self.feed as feed:

            async def listen():
                async for message in feed:
                    self.tape.append(message)

            listening = asyncio.create_task(listen())
            while not (is_over() or listening.done()):
                await asyncio.sleep(0.05)
            if not listening.cancel():
                listening.result()

    @contextmanager
    def under_load(self):
        for replica in self.pair.replicas:
            replica.launch()
        self.nats.mend()
        self.pair.settle()
        with self.member.trading():
            yield self.pair.settle()
        self.check()

    def read(self, *arguments):
        result = run(*arguments, "--config", self.pair.config)
        assert result.exit_code == 0, result.output
        return result.stdout

    def check(self):
        member, reports = self.member, self.member.reports
        assert sorted(member.acknowledged) == sorted(f"N{number}" for number in member.orders)
        assert len({report[17] for report in reports.values()}) == len(reports)

        orders = csv.DictReader(self.read("export", "orders", "--member", "FIRM").splitlines())
        filled = dict.fromkeys(member.acknowledged, 0)
        for report in reports.values():
            filled[report[11]] += int(report.get(32, 0))
        assert sorted((o["order"], int(o["filled"])) for o in orders) == sorted(filled.items())

        audit = json.loads(self.read("audit", "--json"))
        assert audit["clean"] and not audit["partial"]
        trades = audit["checked"]["trades"]
        wait_until(lambda: sum(m["message"] == "Trade" for m in self.tape) == trades, "the tape")
        numbers = [message["sequence"] for message in self.tape]
        assert numbers == list(range(1, len(numbers) + 1))


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """The payload limit is so low that most batches are split."""
    folder, is_over = tmp_path_factory.mktemp("failover"), []
    with (
        NatsCluster(folder, more="max_payload: 8192") as nats,
        Pair(folder, nats, "A", segment_mb=0.1) as pair,
        ThreadPoolExecutor(1) as pool,
    ):
        market = Market(nats, pair)
        subscribing = pool.submit(asyncio.run, market.subscribe(lambda: is_over))
        try:
            yield market
        finally:
            is_over.append(True)
            subscribing.result()


def test_the_leader_is_killed(market):
    with market.under_load() as (leader, standby):
        assert not standby.has_fix_port()
        assert standby.post({"command": "halt"})[0] == 503
        leader.kill()
    assert standby.leads()

    async def first_message(**options):
        """The dead leader's recovery address comes first."""
        async with asyncio.timeout(PATIENCE_SECONDS):
            async with FeedSubscriber(leader.config, channels=["tape"], **options) as feed:
                return await anext(feed)

    assert asyncio.run(first_message(replay=True)) == market.tape[0]
    assert asyncio.run(first_message())["sequence"] == 0


def test_the_leader_is_paused_past_its_lease_and_acknowledges_nothing_more(market, raw_member):
    with market.under_load() as (leader, standby):
        other = raw_member(leader, "OTHER", log_on=False)
        other.log_on("141=Y")
        with leader.frozen():
            wait_until(standby.leads, "the standby to lead")
            other.order("TOO-LATE", "buy", 100, "24.00")
            market.member.wait_for_trades()
        assert other.receive_unless_disconnected() is None
        wait_until(leader.stands_by, "the old leader to stand by")
        assert not leader.has_fix_port()
    assert "TOO-LATE" not in market.read("export", "orders", "--member", "OTHER")


def test_a_clean_stop_hands_over_to_a_new_standby_which_resends_old_reports(market):
    with market.under_load() as (leader, standby):
        standby.vacate()
        shutil.rmtree(standby.settings["data_dir"])
        shelf = f"OBJ_{market.pair.stream}_snapshot"
        keeper = market.nats.leader_of(shelf)
        wait_until(lambda: keeper.stream(shelf)["state"].get("num_subjects", 0) > 1, "a snapshot")
        wait_until(standby.launch().stands_by, "the new standby")
        assert standby.logged("Caught up")[-1]["from_snapshot"] > 0
        leader.terminate()
    assert standby.logged("Took the lease")[-1]["how"] == "released"

    assert market.member.reports_resent_by(standby) == market.member.reports


@pytest.mark.parametrize("leads_the_stream", [False, True])
def test_a_nats_server_is_killed(market, leads_the_stream):
    with market.under_load():
        chief = market.nats.leader_of(market.pair.stream)
        next(s for s in market.nats.servers if (s is chief) == leads_the_stream).kill()


def test_all_of_nats_is_out_of_reach_and_comes_back(market):
    with market.under_load():
        market.nats.kill()
        member = market.member
        member.wait_for_silence()
        received = len(member.reports)
        member.wait_for_silence()
        assert len(member.reports) == received
        market.nats.start()
