"""What the simulation remembers from one life of the exchange to the next, and checks."""

from collections import Counter, defaultdict
from hashlib import sha256

from exchange.audit.auditor import Audit
from exchange.model import events
from gateways.journal.history import History
from gateways.marketdata.tape_check import check_tape
from gateways.wire import mold
from stored import decoded, encoded

from .peers import ADMIN, MARKET_DATA, essence, split_messages


class Witness:
    def __init__(self):
        # Every record that has been written and not lost, and the engine as each left it.
        self.written = []
        self.states = []
        self.promised = 0
        self.records_lost = 0
        self.feeds = defaultdict(list)
        self._sessions = {}

    def note(self, record, engine):
        self.written.append(record)
        self.states.append(state_of(engine) if decoded(record).entries else self.states[-1])

    def promise(self, count):
        """So many records have been flushed, or acknowledged to the operator."""
        self.promised = max(self.promised, count)

    def sendto(self, data, address):
        """The feed. A number means one message for ever, and none is passed over unjournaled."""
        packet = mold.read_packet(data)
        if packet.messages:
            assert self._sessions.setdefault(address, packet.session) == packet.session
        heard = self.feeds[packet.session]
        assert not heard or packet.first > heard[-1][0], "the feed's numbers have gone back"
        heard.extend(enumerate(packet.messages, packet.first))

    def check_recovery(self, journal, engine, diverged_symbols):
        count = journal.count
        assert not diverged_symbols, diverged_symbols
        assert self.promised <= count <= len(self.written), "a record that was promised is lost"
        self.records_lost += len(self.written) - count
        del self.written[count:], self.states[count:]
        if count:
            recovered = state_of(engine)
            for name, part in self.states[-1].items():
                assert recovered[name] == part, f"{name} differs after record {count}"

    def digest(self):
        return sha256(b"".join(self.written)).hexdigest()

    def history(self):
        return [decoded(data) for data in self.written]

    def check_files(self, folder):
        history = History(folder)
        kept = [encoded(record) for record in history.records()]
        assert history.torn_tail is None
        assert kept == (self.written[-len(kept) :] if history.is_partial else self.written)


def state_of(engine):
    """The simulated participants' timers are left out: a replay is told what those decided."""
    ledger = engine.ledger
    timers = [each for each in ledger.timers.pending() if each[1].kind not in _PLAYED]
    state = {"counts": ledger.counts(), "timers": timers, "day": ledger.day}
    for symbol, post in engine.posts.items():
        for name, side in (("bids", post.bids), ("asks", post.asks)):
            orders = side.orders() + post.hidden(side.is_buy).orders()
            book = [(o.id, o.filed, o.resting, o.shown(), o.terms) for o in orders]
            state[f"{symbol} {name}"] = book, side.window_ends_ns, dict(side.wheels)
        state[f"{symbol} orders"] = [
            (order.id, order.name, order.qty, order.filled, order.routed, order.stop, order.limit)
            for order in post.live_orders()
        ]
        state[f"{symbol} market"] = post.state.name, post.last, post.plus_tick, post.position
        under_way = post.isos, post.exposures, post.auction_crosses, post.queue.orders
        state[f"{symbol} under way"] = [list(each) for each in under_way]
    return state


_PLAYED = ("specialist", "stub")


def caused(history, kind):
    entries = (entry for record in history for entry in record.entries)
    return [event for *_, heard in entries for event in heard if isinstance(event, kind)]


def marks_of(history, stream):
    return [mark for record in history for mark in record.marks if mark.stream == stream]


def reports_to(member, history):
    sent = b"".join(mark.data for mark in marks_of(history, f"fix:{member.name}"))
    return [
        pairs for pairs in split_messages(sent)[0] if dict(pairs)[35] not in ADMIN | MARKET_DATA
    ]


def check_member(member, history, is_all_kept):
    """It is in step, and has just asked for everything again."""
    journaled = [essence(pairs) for pairs in reports_to(member, history)]
    lost = {essence(pairs) for pairs in member.seen} - set(journaled)
    assert not lost, f"{member.name} was told what the journal does not hold: {min(lost)}"
    ids = Counter(report[17] for report in member.in_turn if report[35] == "8")
    assert max(ids.values(), default=1) == 1, f"{member.name} has an ExecID twice: {ids}"
    for report in member.in_turn:
        assert "6" not in (report.get(102), report.get(103)), f"taken twice: {report}"
    if is_all_kept and not member.resets:
        assert len(member.in_turn) == len(journaled), f"{member.name} has missed a report"
        resent = [essence(pairs) for pairs in member.seen[len(member.seen) - len(journaled) :]]
        assert resent == journaled, f"the resend to {member.name} differs"
        unanswered = set(member.requests) - {report[11] for report in member.in_turn}
        assert not unanswered, f"requests with no answer: {sorted(unanswered)}"


def check_nothing_twice(history, members, market):
    requests = {(member.name, name) for member in members for name in member.requests}
    accepted = [event.order for event in caused(history, events.Accepted)]
    _check_distinct("an order's id", [order.id for order in accepted])
    names = [(order.member, order.name) for order in accepted]
    _check_distinct("an order", [name for name in names if name in requests])
    _check_distinct("a trade's id", [event.trade_id for event in caused(history, events.Printed)])
    sent = caused(history, events.IsoSent)
    _check_distinct("an ISO's id", [event.iso for event in sent])
    arrived = [dict(pairs) for pairs in market.seen if dict(pairs)[35] == "D"]
    _check_distinct("an ISO", [iso[11] for iso in arrived])
    journaled = {(f"ISO-{event.iso}", event.symbol, str(event.qty)) for event in sent}
    assert {(iso[11], iso[55], iso[38]) for iso in arrived} <= journaled


def check_feeds(history, feeds):
    marks = [mark for record in history for mark in record.marks]
    for session, heard in feeds.items():
        journaled = []
        for mark in [mark for mark in marks if mark.label == session]:
            assert mark.first_out == len(journaled) + 1, "the feed's numbers do not carry on"
            journaled += mold.split_blocks(mark.data)
        assert set(heard) <= set(enumerate(journaled, 1)), "the feed differs from the journal"


def check_no_fault_but_those_planted(history):
    causes = {event.cause for event in caused(history, events.Faulted)}
    assert causes <= {repr(ZeroDivisionError())}, causes


def check_audit(history):
    audit = Audit()
    entries = (entry for record in history for entry in record.entries)
    violations = [violation for *_, heard in entries for violation in audit.check(heard)]
    violations += [violation for record in history for violation in check_tape(record)]
    assert not violations, violations


def _check_distinct(what, values):
    twice = [value for value, times in Counter(values).items() if times > 1]
    assert not twice, f"{what} came twice: {twice}"
