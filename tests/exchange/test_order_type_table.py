"""The table of order types agrees with `OrderType`, with its folder, and with the post."""

from pathlib import Path
from typing import get_args

import pytest

from aemi import Venue
from exchange import engine
from exchange.listing import RULE_SETS
from exchange.model.events import Refused
from exchange.model.terms import OrderType
from exchange.trading.order_types import table

FOLDER = Path(__file__).parents[2] / "exchange/trading/order_types"
ROWS = {rules.name: rules for rules in table.BY_TYPE}


def test_each_type_is_in_the_table_once_or_is_deliberately_refused():
    listed = [rules.name for rules in table.BY_TYPE] + list(table.REFUSED)
    assert sorted(listed) == sorted(get_args(OrderType))


def test_each_module_of_the_folder_has_a_row():
    with_rows = {type(rules).__module__.rpartition(".")[2] for rules in table.ALL}
    others = {path.stem for path in FOLDER.glob("*.py")} - with_rows
    assert others == {"__init__", "base", "table", "percentage_conversion"}


@pytest.mark.parametrize("rule_set", RULE_SETS)
@pytest.mark.parametrize("order_type", get_args(OrderType))
def test_a_rule_set_takes_exactly_the_types_that_the_table_gives_it(rule_set, order_type):
    venue = Venue()
    venue.submit(f"symbol XYZ rules={rule_set}")
    events = venue.submit(f"order A by=C1 side=buy qty=100 price=25 type={order_type}")
    codes = [event.code for event in events if isinstance(event, Refused)]
    is_taken = order_type in ROWS and rule_set in ROWS[order_type].rule_sets
    assert (codes != ["unsupported"]) == is_taken


@pytest.mark.parametrize("rules", table.ALL, ids=lambda rules: rules.name)
def test_a_types_holding_is_one_that_snapshots_save(rules):
    market = engine.Engine()
    market.submit("symbol XYZ")
    post = market.posts["XYZ"]
    holding = rules.holding(post)
    assert holding is None or any(holding is saved for saved in post.holdings().values())
