"""A stock FIX engine trades a symbol under the rules of 2004."""

import pytest

from fix_member import FIX42, FIX44


@pytest.mark.parametrize("version", [FIX42, FIX44])
def test_auto_ex_fills_the_quoted_size_and_the_specialist_the_rest(serve, quickfix_member, version):
    exchange = serve(
        symbols=[{"name": "XYZ", "kind": "etf", "rules": "autoex2004", "specialist": "SPEC"}],
        members=[{"name": "SPEC", "role": "specialist", "password": "secret"}],
    )
    exchange.command("quote", by="SPEC", bid="500@24.99", ask="500@25.01")
    buyer = quickfix_member(exchange, "BUYER", version)

    buyer.enter("B1", "buy", 800, "25.05")
    buyer.expect_fill("B1", 500, "25.01", "14=500 151=300")
    exchange.command("execute", "B1", owner="BUYER", price="25.03")
    buyer.expect_fill("B1", 300, "25.03", "14=800 151=0")
