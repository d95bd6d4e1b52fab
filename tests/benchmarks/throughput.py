"""FIX messages a second, on real order flow, against QuickFIX's ordermatch."""

import time
from contextlib import contextmanager
from functools import partial
from statistics import median

from figures import Figure, WrongAnswers
from firehose import drive
from fix_answers import checked_reports
from fix_flows import FIX_44, FIX_50, PLAIN, REAL, write_flow
from order_flow import aapl
from venues import AAPL_SETTINGS, PEER, aemi_serve, ordermatch

MESSAGES = 200_000
# Fewer, since ordermatch is slower with these.
REAL_MESSAGES = 125_000
# A venue takes a SendingTime for two minutes. Flows older than this are written again, between
# rounds, so that the sides of a round get the same bytes.
FLOW_AGE_MAX_S = 45


def throughput(bench):
    """FIX messages a second, against ordermatch; in FIX 4.4 and 5.0; and with sync = "always"."""
    sides = [(_theirs, PLAIN), (_ours, FIX_44), (_ours, PLAIN), (_ours, FIX_50)]
    if not bench.is_headline:
        sides.append((partial(_ours, sync="always"), PLAIN))
    peer, fix_44, ours, fix_50, *always = _median_rates(bench, MESSAGES, sides)
    return [
        Figure("FIX messages, AAPL flow, `interval`", ours, "/s", PEER, peer, at_least=9),
        Figure("The same in FIX 4.4", fix_44, "/s", "FIX 4.2", ours, at_least=0.9),
        Figure("The same in FIX 5.0 SP2", fix_50, "/s", "FIX 4.2", ours, at_least=0.9),
        *(
            Figure("The same with `always`", rate, "/s", "`interval`", ours, at_least=0.7)
            for rate in always
        ),
    ]


def real_clients(bench):
    """FIX messages a second against ordermatch, with UUIDs, accounts, and tags that come and go."""
    peer, ours = _median_rates(bench, REAL_MESSAGES, [(_theirs, REAL), (_ours, REAL)])
    return [Figure("FIX messages, as real clients write them", ours, "/s", PEER, peer, at_least=7)]


def _median_rates(bench, messages, sides):
    """Returns a rate for each venue and style. All must send the same reports as the first."""
    lap = aapl(bench.file)
    count = bench.scaled(max(1, round(messages / len(lap))) * len(lap))
    styles = {style for _, style in sides}
    rates, written_ns, expected = [[] for _ in sides], 0, None
    for _ in range(bench.rounds):
        if time.time_ns() - written_ns > FLOW_AGE_MAX_S * 1e9:
            written_ns = time.time_ns()
            flows = {style: write_flow(lap, count, style, written_ns) for style in styles}
        for (venue, style), taken in zip(sides, rates):
            with venue() as address:
                seconds, answers = drive(address, flows[style])
            reports = checked_reports(flows[style], answers)
            expected = expected or reports
            if reports != expected:
                raise WrongAnswers("AEMI did not report the same fills and cancels as ordermatch")
            taken.append(len(flows[style].requests) / seconds)
    return [median(taken) for taken in rates]


@contextmanager
def _theirs():
    with ordermatch() as target:
        yield target.address


@contextmanager
def _ours(**journal):
    with aemi_serve([AAPL_SETTINGS], journal=journal) as exchange:
        yield exchange.address("fix")
