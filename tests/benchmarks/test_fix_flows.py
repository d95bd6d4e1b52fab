"""The benchmarks' FIX flows are what they claim to be, and their check notices wrong answers."""

import re
import subprocess
import sys
from pathlib import Path
from uuid import UUID

import pytest

sys.path.insert(0, str(Path(__file__).parent))

from figures import Bench, WrongAnswers
from fix_answers import checked_reports
from fix_flows import FIX_44, FIX_50, PLAIN, REAL, write_flow
from instructions import COUNTED_RUN, answers_in, instructions, prepare
from venues import AAPL, MEMBER

from aemi.load import flows
from fix_member import pairs
from memory_exchange import START_NS

STOCK = AAPL._replace(price=5_850_000)
LAP = flows.synthetic_lap(flows.MIXES["balanced"], [STOCK], [MEMBER], size=500, tif="day")


def flow_in(style):
    return write_flow(LAP, 2 * len(LAP), style, START_NS)


def answers_to(flow, folder, is_singly=False):
    prepare(folder, flow.logon, flow.requests, is_singly)
    subprocess.run([sys.executable, COUNTED_RUN, folder], check=True)
    return answers_in(folder)


@pytest.fixture(scope="module")
def plain_answers(tmp_path_factory):
    return answers_to(flow_in(PLAIN), tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize(
    ("style", "is_singly"), [(REAL, False), (FIX_44, False), (FIX_50, False), (PLAIN, True)]
)
def test_every_style_gets_the_same_reports(style, is_singly, plain_answers, tmp_path):
    flow = flow_in(style)
    reports = checked_reports(flow, answers_to(flow, tmp_path, is_singly))
    assert reports == checked_reports(flow_in(PLAIN), plain_answers)
    assert {kind for _, kind, _ in reports} == {"0", "1", "2", "4"}


def test_a_real_client_varies_its_messages_from_a_seed():
    flow = flow_in(REAL)
    messages = [dict(pairs(request.decode(), "\x01")) for request in flow.requests]
    assert flow == flow_in(REAL)
    assert {UUID(message[11]).version for message in messages} == {4}
    assert len({message[1] for message in messages}) == 48
    assert len({tuple(message) for message in messages}) > 130
    for tag in (11, 52, 60):
        assert len({message[tag] for message in messages}) == len(messages)


@pytest.mark.parametrize(("lost", "words"), [(5, "expected MsgSeqNum 7"), (-1, "unanswered")])
def test_a_lost_answer_is_noticed(lost, words, plain_answers):
    answers = re.findall(rb"8=FIX.*?\x0110=\d{3}\x01", b"".join(plain_answers))
    del answers[lost]
    with pytest.raises(WrongAnswers, match=words):
        checked_reports(flow_in(PLAIN), answers)


def test_an_answer_for_an_unknown_order_is_noticed(plain_answers):
    with pytest.raises(WrongAnswers, match="the venue sent"):
        checked_reports(flow_in(REAL), plain_answers)


def test_counting_without_valgrind_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(OSError, match="apt-get install valgrind"):
        instructions(Bench(tmp_path, 1, 1, 1))
