"""Writes a sample with the `aemi serve` of the Python that runs this.

    PYTHONPATH=tests/support python THIS_FILE versionN           # a folder
    PYTHONPATH=tests/support python THIS_FILE streamN.msgpack    # a JetStream stream

A sample stands for the journals that users have, so it is made once for each format, and never
made again to let a test pass. The clock stands still, so every run has the same commands and times.
"""

import asyncio
import shutil
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import nats
from msgspec import msgpack

from command_line import wait_until
from fix_member import FIX44
from nats_cluster import NatsCluster
from raw_member import RawMember
from running_exchange import RunningExchange
from samples import MARKET, StreamSample

CLOCK = {"start": "2026-03-10 11:00", "speed": 0}
SEGMENT_MB = 0.008
# These use every word and repeating field of version 2, and leave a cancel waiting for its ISO.
TOUR = """
quote by=SP symbol=ETF bid=500@24.95 ask=500@25.05 request=Q1
quote by=SP symbol=ETF bid=400@24.96 request=Q2
order T1 by=RT symbol=ETF side=buy qty=100 price=24.90 tif=gtc
order G1 by=C1 symbol=OLD side=buy qty=100 price=24.00 tif=gtc
order P1 by=C1 symbol=ABC side=buy qty=200 price=25.00
order P2 by=FB symbol=ABC side=buy qty=400 price=25.00 display=200
order A1 by=C2 symbol=ABC side=sell qty=600 price=25.00 tif=fok capacity=broker_dealer
order P3 by=C1 symbol=ABC side=sell qty=100 price=25.01
order P4 by=C1 symbol=ABC side=short qty=200 price=25.03
replace P4 by=C1 request=P5 qty=100 price=25.02
wait 3
order P6 by=FB symbol=ABC side=sell qty=100 price=25.02
order A2 by=C2 symbol=ABC side=buy qty=400 price=25.02 tif=ioc type=iso
unusual symbol=ABC
resume symbol=ABC
away_quote NYSE symbol=ABC ask=100@25.03
order A3 by=C2 symbol=ABC side=buy qty=200 price=25.03
away_report NYSE symbol=ABC filled=100
cancel A3 by=C2 request=A4
away_quote NYSE symbol=ETF ask=100@25.01
order U1 by=C2 symbol=ETF side=buy qty=100 price=25.01
halt symbol=ABC
resume symbol=ABC
wait 86397
away_quote NYSE symbol=ABC ask=100@25.04
order A5 by=C2 symbol=ABC side=buy qty=100 price=25.04
cancel A5 by=C2 request=A6
"""
# What follows the last snapshot is replayed, so it keeps to rules that will not change.
ENDING = """
order S2 by=OTHER symbol=XYZ side=sell qty=200 price=25.02 tif=gtc
order B1 by=BUYER symbol=XYZ side=buy qty=100 price=25.02
"""


def send(exchange, lines):
    for line in lines.strip().splitlines():
        verb, *words = line.split()
        names = [word for word in words if "=" not in word]
        exchange.command(verb, *names, **dict(word.split("=") for word in words if "=" in word))


def trade(folder, **journal):
    journal["segment_mb"] = SEGMENT_MB
    exchange = RunningExchange(folder, clock=CLOCK, journal=journal, **MARKET)
    with exchange, closing(RawMember(exchange, "FIRM", FIX44)) as firm:
        send(exchange, TOUR)
        wait_until(lambda: any(folder.rglob("snapshot-*.aemi")), "the second segment's snapshot")
        firm.log_on()
        firm.enter("S1", "sell", 300, "25.02", "59=1")
        firm.close()
        exchange.terminate()
        exchange.start()
        firm.log_on()
        send(exchange, ENDING)


def make_folder(work, sample):
    trade(work)
    shutil.copytree(work / "data", sample)


def make_stream(work, sample):
    # Small messages, so that some records are split.
    with NatsCluster(work, 1, "max_payload: 1536") as cluster:
        trade(work, nats=cluster.urls)
        with sample.open("xb") as file:
            file.write(msgpack.encode(asyncio.run(read_stream(cluster.urls))))


async def read_stream(urls):
    async with await nats.connect(urls) as client:
        js = client.jetstream()
        last = (await js.stream_info("AEMI_A")).state.last_seq
        messages = [(await js.get_msg("AEMI_A", number)).data for number in range(1, last + 1)]
        snapshot = await (await js.object_store("AEMI_A_snapshot")).get("snapshot")
        return StreamSample(messages, snapshot.data, snapshot.info.description)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    with TemporaryDirectory() as temporary:
        (make_stream if path.suffix else make_folder)(Path(temporary), path)
