"""The harness's flows and sums, and what it makes of a venue that misbehaves."""

import time
from collections import Counter
from xml.etree import ElementTree

import pytest
from hdrh.histogram import HdrHistogram

from aemi import Cancel, NewOrder
from aemi.load import flows
from aemi.load.encoding import encode
from aemi.load.html_report import render_report
from aemi.load.options import TargetOptions, targets_of
from aemi.load.rate_search import highest_sustained, search_rates
from aemi.load.results import Result, latency_of
from aemi.load.run import Load, Plan, run
from aemi.load.targets import Instrument, LoadError, Sender, Target
from aemi.load.timing import FeedTimer, Samples, feed_key
from faulty_venue import HangUp, faulty_venue, obliging, report
from gateways.settings import load_settings
from gateways.wire import itch, mold

XYZ = Instrument("XYZ", 250_000, 100)
BUY = NewOrder("1", "LOAD", "buy", 100, 250_000, "XYZ")
LAP = [BUY, Cancel("1", "LOAD", "XYZ")]


def loaded(answer, lap=LAP, **plan):
    with faulty_venue(answer) as address:
        return run([load_of(address, lap)], Plan(**{"seconds": 60, "messages": 6} | plan))


def load_of(address, lap=LAP):
    return Load(Target(address, "VENUE", [Sender("LOAD")], [XYZ]), encode(lap, ["LOAD"]))


def filling(**tags):
    def answer(request):
        fill = {"t150": "F", "t14": 100, "t32": 100, "t31": "25.00"} | tags
        return [report(request, "2", **fill)] if request.type == "D" else []

    return answer


def latency(*values_ns):
    samples = Samples()
    for value_ns in values_ns:
        samples.add(value_ns)
    return latency_of([samples])


@pytest.mark.parametrize("mix", flows.MIXES.values(), ids=flows.MIXES)
def test_a_lap_is_seeded_and_ends_with_an_empty_book(mix):
    def lap(seed):
        return flows.synthetic_lap(mix, [XYZ, Instrument("P", 8_500, 1)], "AB", size=300, seed=seed)

    assert lap(1) == lap(1) != lap(2)
    book = flows.LapBuilder(["XYZ", "P"])
    for command in lap(1):
        book.add(command)
    assert book.resting == []


def test_a_file_is_moved_to_the_symbols_price_and_lot():
    rows = [
        "1,1,7,30,5850000,1",
        "2,1,8,50,5850300,-1",
        "3,2,8,10,5850300,-1",
        "4,4,7,30,5850000,1",
    ]
    assert flows.recorded_lap(rows, XYZ, ["A"]) == [
        NewOrder("0", "A", "buy", 100, 250_000, "XYZ"),
        NewOrder("1", "A", "sell", 100, 250_300, "XYZ"),
        NewOrder("2", "A", "sell", 100, 250_000, "XYZ", "ioc"),
        Cancel("1", "A", "XYZ"),
    ]


def test_percentiles_are_those_of_a_histogram_filled_directly():
    values_ns = [7 + number**3 for number in range(3_000)]
    direct = HdrHistogram(1, 3_600 * 10**9, 3)
    for value_ns in values_ns:
        direct.record_value(value_ns)
    taken = latency(*values_ns)
    assert taken.histogram == direct.encode().decode()
    assert taken.at(99) == round(direct.get_value_at_percentile(99) / 1_000, 1)


def test_an_order_is_seen_on_the_feed_once_and_by_all_its_terms():
    channel, sightings = mold.Channel("D", 1), FeedTimer()
    out = itch.ItchWriter(channel)
    out.stock = itch.Stock(1, "XYZ")
    for is_buy, shares in [(False, 100), (True, 200), (True, 100), (True, 100)]:
        out.add(1, is_buy, shares, 250_000)
        out.delete(1)
    [packet] = mold.packets("D", 1, channel.take())
    sightings.expect(feed_key(True, 100, "XYZ", 250_000), 1_000)
    sightings.on_packet(packet[:-90], 1_200)
    sightings.on_packet(packet, 1_500)
    assert sightings.samples.buckets() == [(500, 1)]


def test_identifiers_are_never_used_twice_and_nothing_is_left():
    names, resting = Counter(), set()

    def answer(request):
        names[request.text(11)] += 1
        resting.symmetric_difference_update([request.text(41) or request.text(11)])
        return obliging(request)

    # A lap with no cancel stands for orders that the venue does not fill as was rehearsed.
    for lap in (LAP, [BUY]):
        assert loaded(answer, lap, messages=7, window=1).failures == []
    assert (len(names), max(names.values()), resting) == (16, 1, set())


def test_an_open_loop_counts_from_when_a_request_was_due():
    waits_s = [0.3]

    def answer(request):
        time.sleep(waits_s.pop() if waits_s else 0)
        return obliging(request)

    # All but the first are held back by the window, and then answered at once.
    result = loaded(answer, rate=1_000, window=1)
    assert result.order_to_report.at(50) > 200_000


def test_each_partition_is_a_target_with_its_own_symbols_and_feed():
    partitions = [{"name": "A", "symbols": "GOLD"}, {"name": "B"}]
    aim = TargetOptions(None, None, None, [], None, "", "FIX.4.4", ["TECH", "GOLD:60"], None)
    targets = targets_of(load_settings(None, {"partitions": partitions}), True, aim)
    assert [(it.address.port, it.feed.port, *it.instruments) for it in targets] == [
        (9878, 30002, ("GOLD", 600_000, 100, 100)),
        (9888, 30012, ("TECH", 1_125_000, 100, 100)),
    ]


def test_targets_share_the_messages():
    with faulty_venue(obliging) as first, faulty_venue(obliging) as second:
        result = run([load_of(first), load_of(second)], Plan(60, 40, rate=2_000))
    assert (result.messages, result.orders, result.failures) == (40, 20, [])


def test_a_cancel_that_comes_too_late_needs_no_answer():
    result = loaded(filling())
    assert (result.failures, result.shares_bought) == ([], 300)


@pytest.mark.parametrize(
    ("answer", "plan", "failure"),
    [
        (filling(t32=90), {}, "do not add up to its CumQty"),
        (filling(t14=50, t32=50), {}, "is filled, but not for its size"),
        (filling(t31="25.01"), {}, "was filled beyond its limit"),
        (filling(), {"alone": True}, "300 shares bought, 0 sold"),
        (lambda order: [report(order, "8", t58="Shut")], {}, "Every order was refused: Shut"),
        (lambda _: [], {"timeout_s": 0.1}, "6 requests were never answered"),
        (lambda _: [("3", {58: "No 21"})], {"timeout_s": 0.1}, "rejected a message: No 21"),
        (
            lambda it: [report(it, "0") if it.type == "D" else ("9", {41: it.text(41)})],
            {"timeout_s": 0.5},
            "3 orders could not be cancelled",
        ),
    ],
)
def test_a_fault_fails_the_run(answer, plan, failure):
    assert failure in " ".join(loaded(answer, **plan).failures)


def test_a_venue_that_dies_ends_the_run():
    def answer(_):
        raise HangUp

    with pytest.raises(LoadError, match=r"hung up|was lost"):
        loaded(answer)


@pytest.mark.parametrize("capacity", [300, 47_000])
def test_a_sweep_finds_the_knee_and_plots_it(capacity):
    def run_at(rate):
        taken = latency(10**5 if rate <= capacity else 10**9)
        return Result(rate, 1, rate, 0, 0.1, taken, None, None, warnings=["<b>"])

    results = list(search_rates(run_at, 1_000, 50_000))
    assert capacity / 1.1 <= highest_sustained(results) <= capacity
    html = render_report([], results)
    plot = ElementTree.fromstring(html[html.index("<svg") : html.index("</svg>") + 6])
    assert [len(line.get("points").split()) for line in plot.iter("polyline")] == [len(results)] * 3
    assert "<b>" not in html
