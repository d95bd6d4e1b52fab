"""Commands and events are values, whether their classes are native or interpreted."""

import copy
import inspect
import pickle

import pytest

from aemi import Cancel, NewOrder, Replace, Venue, events
from exchange.model.frozen_struct import replace
from exchange.model.settings import MemberSettings

ORDER = NewOrder("B1", "ME", "buy", 100, 250_000)
# The last is interpreted even in a compiled build.
STRUCTS = [ORDER, Cancel("B1"), events.Indicated(1, "XYZ", 2, 3), MemberSettings("ME")]
each_struct = pytest.mark.parametrize("struct", STRUCTS, ids=lambda struct: type(struct).__name__)


def test_fields_are_given_by_position_or_keyword_and_have_defaults():
    assert NewOrder(price=250_000, qty=100, side="buy", by="ME", name="B1") == ORDER
    assert (ORDER.qty, ORDER.symbol, ORDER.tif, ORDER.capacity) == (100, "", "day", None)
    assert list(inspect.signature(Cancel).parameters) == [
        "name",
        "by",
        "symbol",
        "request",
        "error",
    ]
    assert Cancel.__doc__.startswith("Cancel the order `name`.")
    for wrong in ({}, {"name": "B1", "nmae": "B1"}):
        with pytest.raises(TypeError):
            Cancel(**wrong)


def test_repr_names_each_field():
    assert repr(Cancel("B1")) == "Cancel(name='B1', by='', symbol='', request='', error=False)"
    assert repr(events.Bell(1, "", True)) == "Bell(time_ns=1, symbol='', opens=True)"


def test_equality_needs_the_same_class_and_values():
    indicated = events.Indicated(1, "XYZ", 2, 3)
    assert indicated == events.Indicated(1, "XYZ", 2, 3)
    assert indicated != events.Indicated(1, "XYZ", 2, 4)
    assert events.Faulted(1, "XYZ", "text") != events.QuoteDropped(1, "XYZ", "text")
    assert indicated != (1, "XYZ", 2, 3)


@each_struct
def test_it_is_copied_pickled_and_hashed_by_value(struct):
    protocols = range(pickle.HIGHEST_PROTOCOL + 1)
    copies = [pickle.loads(pickle.dumps(struct, protocol)) for protocol in protocols]
    assert {*copies, copy.copy(struct), copy.deepcopy(struct), struct.__replace__()} == {struct}


@each_struct
def test_it_cannot_be_changed(struct):
    first = struct.__struct_fields__[0]
    for name in (first, "no_such_field"):
        with pytest.raises(AttributeError):
            setattr(struct, name, getattr(struct, first))
    with pytest.raises(AttributeError):
        delattr(struct, first)


def test_replace_makes_a_changed_copy_and_checks_it():
    assert (replace(ORDER, qty=5).qty, ORDER.qty) == (5, 100)
    with pytest.raises(ValueError, match="negative"):
        replace(MemberSettings("ME"), order_size_max=-1)


def test_it_matches_patterns_by_position():
    venue = Venue()
    venue.submit("symbol XYZ specialist=none")
    match venue.submit(ORDER)[0]:
        case events.Accepted(_, symbol, events.OrderState(name=name)):
            assert (symbol, name) == ("XYZ", "B1")
        case other:
            pytest.fail(repr(other))


@pytest.mark.parametrize(
    "make", [lambda: NewOrder("B", "ME", "buy", 1, 25.01), lambda: Replace("B", price=25.01)]
)
def test_a_price_in_dollars_is_explained(make):
    with pytest.raises(TypeError, match=r"price=25.01: .* ten-thousandths"):
        make()


def test_a_public_command_takes_none_for_a_number_left_out_and_any_value_for_a_flag():
    loose = NewOrder("B1", "ME", "buy", 100, 250_000, stop=None, display=None, do_not_reduce=0)
    assert loose == ORDER
    assert (Cancel("B1", error=1).error, Replace("B1", error=None).error) == (True, False)
    assert NewOrder("B1", "ME", "buy", 100, crowd=0).crowd is False
    with pytest.raises(TypeError, match="price=None"):
        NewOrder("B1", "ME", "buy", 100, None)


def test_a_signature_shows_the_choices():
    assert "'buy', 'sell'" in str(inspect.signature(NewOrder).parameters["side"])
