"""Price-time orders from QuickFIX and from `FixClient`, over a real socket."""

import asyncio
from datetime import UTC, date, datetime

import pytest

from aemi import FixClient
from fix_member import FIX44

SYMBOL = {"name": "XYZ", "last": "25.00", "specialist": "none", "rules": "price_time"}


def test_quickfix_takes_the_reports_of_each_kind(serve, quickfix_member):
    member = quickfix_member(serve(symbols=[SYMBOL]), "FIRM", FIX44)
    member.enter("BID", "buy", 500, "25.00", "111=100 59=6 126=20981231-19:30:00.000")
    member.enter("ASK", "sell", 100, "25.03", "18=6 59=6 432=20981231")
    member.enter("PEG", "buy", 100, None, "40=P 18=M 211=-0.01")
    member.ask_status("PEG", "buy")
    member.expect("35=8 150=I 839=25.005")
    member.enter("MIN", "sell", 700, "25.00", "110=601")
    member.expect("35=8 11=MIN 150=4 110=601")


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.Latest"])
def test_the_client_takes_a_scenarios_keys(serve, version):
    async def trade(address):
        async with FixClient("FIRM", *address, version=version) as client:

            async def echoed(*tags):
                report = await client.receive()
                return [(report.get(tag) or b"").decode() for tag in (150, *tags)]

            await client.order("B", "XYZ", "buy", 500, 25, display=100, post_only=True)
            assert await echoed(18, 111) == ["0", "6", "100"]
            terms = {"peg": "primary", "offset": -0.01, "post_only": True, "tif": "gtd"}
            await client.order("P", "XYZ", "buy", 100, expires="2098-01-15T15:30:00", **terms)
            assert await echoed(40, 18, 211, 126) == ["0", "P", "6 R", "-0.01", "20980115-20:30:00"]
            await client.replace("P2", "P", "XYZ", "buy", 100, expires=date(2098, 1, 16), **terms)
            assert await echoed(126, 432) == ["5", "", "20980116"]
            moment = datetime(2098, 1, 17, 15, tzinfo=UTC)
            await client.replace("P3", "P2", "XYZ", "buy", 100, 24, offset=0, expires=moment)
            assert await echoed(44, 211, 126) == ["5", "24.00", "0.00", "20980117-15:00:00"]
            await client.order("S", "XYZ", "sell", 600, 25, min_qty=600)
            assert [await echoed(110), await echoed(110)] == [["0", "600"], ["4", "600"]]
            with pytest.raises(ValueError, match="expires='soon' is not valid"):
                await client.order("X", "XYZ", "buy", 1, 25, tif="gtd", expires="soon")
            with pytest.raises(ValueError, match="primary, market or midpoint"):
                await client.order("X", "XYZ", "buy", 1, peg="last")

    asyncio.run(trade(serve(symbols=[SYMBOL]).address("fix")))
