"""A snapshot is written field by field, so a new attribute must be saved, or be listed here."""

import ast
from pathlib import Path

import pytest

from exchange.engine import Engine
from exchange.model import snapshot

SOURCE = Path(__file__).parents[2] / "exchange"
# The modules whose classes hold an engine's state.
MODULES = [
    "engine.py",
    "engine_state.py",
    "core.py",
    "model/orders.py",
    "model/retired_names.py",
    "model/timers.py",
    "book/level.py",
    "book/side.py",
    "state/ledger.py",
    "state/post.py",
    "state/holdings.py",
    "state/recent_trades.py",
    "state/momentum.py",
    "state/away_quotes.py",
    "state/away_fills.py",
    "autoex2004/core.py",
    "autoex2004/state.py",
    "autoex2004/rotation.py",
]
# Each class's attributes that the snapshot has under the same name.
SAVED_AS = {
    "Order": snapshot.SavedOrder,
    "RareFields": snapshot.SavedOrder,
    "Member": snapshot.SavedMember,
    "RetiredNames": snapshot.SavedMember,
    "Ledger": snapshot.SavedEngine,
    "EngineState": snapshot.SavedEngine,
    "Post": snapshot.SavedPost,
    "AutoEx2004": snapshot.SavedPost,
    "Apq": snapshot.SavedApq,
    "BookSide": snapshot.SavedSide,
    "Sale": snapshot.SavedSale,
    "TradingDay": snapshot.SavedDay,
    "Exposure": snapshot.SavedExposure,
    "AwayInterest": snapshot.SavedAwayInterest,
    "Iso": snapshot.SavedIso,
    "AwayFill": snapshot.SavedAwayFill,
    "QueuedChange": snapshot.SavedChange,
    "AutoExState": snapshot.SavedAutoEx,
}
# Those that it has in another shape.
RESHAPED = {
    "Order": "held_in rare",
    "Member": "retired",
    "Ledger": "order_count trade_count match_count iso_count display_count",
    "EngineState": "ledger cores",
    "Core": "post",
    "AutoEx2004": "autoex",
    "Timers": "_set",
    "Post": "momentum stops queue",
    "Level": "opener_stamp",
    "BookSide": "_runs",
    "SalePart": "order qty match_id step revisions",
    "MomentumWindow": "low high",
    "RollingExtreme": "_trades _expired",
    "AwaySide": "by_market",
    "AwayFills": "by_iso",
    "Stops": "orders",
    "ConversionTerms": "terms converted",
    "AutoQuote": "terms reference",
    "AuctionCross": "buy sell posts",
    "MessageQueue": "orders changes quotes price is_paused",
    "SweepProgress": "first_price ppi_allowances",
    "QuotedSide": "price size quantity",
    "Rotation": "seed specialist traders lots_dealt _owed _heap _earned",
}
# Those that a start works out again.
DERIVED = {
    "Order": "is_buy is_plain is_pegged is_hidden ahead behind is_listed_open older newer",
    "Member": "newest_buy newest_sell open_count quoted_in prevents_self_trade "
    "changed_names unused_name _by_id",
    "Ledger": "role_changes unsettled symbols_with_isos _latest_member",
    "RetiredNames": "_added_stem _added_bits _sought_stem _sought_bits",
    "EngineState": "_latest_core contains_faults elsewhere",
    "AwayFills": "_by_exec_id",
    "Timers": "next_ns _heap _serial",
    "Post": "ledger number symbol lot is_etf tolerances joining_time_ns specialist "
    "open_count indexes pegged_to rule_set has_floor ticks market_maker hidden_bids hidden_asks",
    "Level": "price rank first last size reserve count dealers non_public_orders is_etf index "
    "guarded specialists_size crowd g_orders",
    "BookSide": "is_buy is_etf best crowd_ranks crowd_queues _unpegged",
    "RollingExtreme": "_sign",
    "AwaySide": "is_buy quotes all_quotes",
    "Rotation": "_specialists_draw _traders_ratio _period _traders_lots",
    "AutoExState": "held commitments traders traders_listed_at",
}
# Those that mean nothing between one command and the next.
FLEETING = {
    "EngineState": "faults is_replaying_settings",
    "Ledger": "events is_replaying_unrestated_split",
    "Post": "elections waiting emergency_quotes refilings broken_auctions",
    "Election": "price qty filled",
}


def attributes():
    """By class: whatever a method sets on `self`, and the fields of a dataclass."""
    trees = [ast.parse((SOURCE / module).read_text()) for module in MODULES]
    return {
        kind.name: {each.target.id for each in kind.body if isinstance(each, ast.AnnAssign)}
        | {each.attr for each in ast.walk(kind) if is_set_on_self(each)}
        for tree in trees
        for kind in tree.body
        if isinstance(kind, ast.ClassDef)
    }


def is_set_on_self(node):
    is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    return is_set and isinstance(node.value, ast.Name) and node.value.id == "self"


def holdings():
    engine = Engine()
    engine.submit("symbol XYZ")
    return set(engine.posts["XYZ"].holdings())


ATTRIBUTES = attributes()


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_every_attribute_is_saved_or_listed(name):
    tables = RESHAPED, DERIVED, FLEETING
    listed = {word for table in tables for word in table.get(name, "").split()}
    fields = set(SAVED_AS[name].__struct_fields__) if name in SAVED_AS else set()
    fields |= holdings() if name == "Post" else set()
    assert ATTRIBUTES[name] - fields - listed == set(), "save it in exchange/snapshots"
    assert listed - ATTRIBUTES[name] == set(), "it is listed here, but is gone"


def test_every_listed_class_is_found():
    assert {*SAVED_AS, *RESHAPED, *DERIVED, *FLEETING} <= ATTRIBUTES.keys()
