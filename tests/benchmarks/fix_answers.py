"""Checks a venue's answers to a `Flow`, after the clock has stopped."""

from figures import WrongAnswers

from gateways.wire.fix.scanner import Scanner

# OrdStatus (39), and ExecType (150) in FIX 4.2. Later versions give every fill `TRADE`.
NEW, PARTLY_FILLED, FILLED, CANCELLED, TRADE = "0", "1", "2", "4", "F"


def checked_reports(flow, chunks):
    """Returns the order's place in the flow, the ExecType and the CumQty of each report, sorted.

    They are the same on any price-time book, in any style. Every order must be acknowledged, and
    every cancel done unless its order had been filled. `chunks` are all that followed the Logon.
    """
    reports = []
    for number, message in enumerate(_messages(chunks), 2):
        if message.number(34) != number:
            raise WrongAnswers(f"expected MsgSeqNum {number} in {message.raw!r}")
        # Of a cancel that comes too late, ordermatch says nothing.
        if message.type == "9":
            continue
        kind = message.text(150)
        if kind == TRADE:
            kind = message.text(39)
        # ordermatch reports a cancel under the order's own ClOrdID.
        place = flow.orders.get(message.text(41) or message.text(11))
        is_expected = message.type == "8" and kind in (NEW, PARTLY_FILLED, FILLED, CANCELLED)
        if place is None or not is_expected:
            raise WrongAnswers(f"the venue sent {message.raw!r}")
        reports.append((place, kind, message.fixed_point(14, 0)))
    acknowledged = {place for place, kind, _ in reports if kind == NEW}
    ended = {place for place, kind, _ in reports if kind in (FILLED, CANCELLED)}
    if unanswered := (set(flow.orders.values()) - acknowledged) | (flow.cancelled - ended):
        raise WrongAnswers(f"{len(unanswered)} orders or their cancels went unanswered")
    return sorted(reports)


def _messages(chunks):
    scanner = Scanner()
    for chunk in chunks:
        scanner.feed(chunk)
        yield from iter(scanner.next_message, None)
