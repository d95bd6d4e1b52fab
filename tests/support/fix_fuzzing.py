"""Turns any bytes into a trial of the scanner or of a session. A broken promise is an exception."""

from fix_member import FIX42, FIX44, FIXT11
from gateways.wire.fix.fields import GarbledMessage
from gateways.wire.fix.scanner import OversizedMessage, Scanner
from memory_exchange import MemoryExchange, MemoryMember

TERMS = "55=XYZ 54=1 38=100 40=2 44=25.00 21=1 60=20260311-15:00:00"
BODIES = [
    "35=0",
    "35=1 112=T",
    "35=2 7=1 16=0",
    "35=2 7=2 16=3",
    "35=3 45=1 58=why",
    "35=4 123=Y 36={ahead}",
    "35=4 36={ahead}",
    "35=5",
    "35=A 98=0 108=1 141=Y 34=1",
    "35=B 148=NEWS",
    f"35=D 11=N{{number}} {TERMS}",
    f"35=D 11=N{{number}} {TERMS.replace('54=1', '54=2')} 50=DESK 354=3 355=abc",
    f"35=D 11=N{{number}} {TERMS} 78=2 79=A 80=50 79=B 80=50",
    f"35=G 11=N{{number}} 41=N2 {TERMS}",
    "35=F 11=N{number} 41=N2 55=XYZ 54=1 60=20260311-15:00:00",
    "35=H 11=N2 55=XYZ 54=1",
    "35=S 117=Q 55=XYZ 132=24.90 133=25.10 134=100 135=100",
    "35=V 262=R 263=1 264=1 265=1 267=2 269=0 269=1 146=1 55=XYZ",
    "35=e 324=R 55=XYZ 263=1",
]
VALUES = [b"", b"0", b"-1", b"Y", b"1e9", b".", b"9" * 18, b"9" * 19, b"\xff", b"00000000-00:00:00"]
TAGS = [0, 7, 8, 9, 10, 16, 34, 35, 36, 43, 49, 52, 78, 89, 93, 97, 122, 123, 141, 354, 1128, 9700]
STEP_SIZE = 6


def frame(begin_string, body):
    head = b"8=%s\x019=%d\x01%s" % (begin_string, len(body), body)
    return head + b"10=%03d\x01" % (sum(head) % 256)


def try_scanner(data):
    """Where reads end changes nothing that is found, and what is found is whole."""
    size, rest = 1 + sum(data[:1]) % 16, data[1:]
    framed = frame(b"FIX.4.2", b"35=%s\x01" % rest)
    for stream in (rest, framed, rest + framed):
        found = _scan(stream, size)
        assert found == _scan(stream, len(stream) + 1)
        for raw in found:
            _, length, body = raw.split(b"\x01", 2)
            assert int(length[2:]) == len(body) - 7
            assert int(raw[-4:-1]) == sum(raw[:-7]) % 256


def _scan(stream, size):
    scanner, found = Scanner(), []
    for place in range(0, len(stream), size):
        scanner.feed(stream[place : place + size])
        for _ in range(len(stream) + 2):
            try:
                if (message := scanner.next_message()) is None:
                    break
                found.append(message.raw)
            except GarbledMessage:
                pass
            except OversizedMessage:
                return found
        else:
            raise AssertionError("the scanner does not move on")
    return found


def try_session(data):
    """Whatever is sent, the answers are well formed and in sequence, and the member can return."""
    exchange = MemoryExchange(members=[{"name": "FIRM"}])
    member = MemoryMember(exchange, "FIRM", [FIX42, FIX44, FIXT11][sum(data[:1]) % 3])
    member.send_logon("108=1")
    expected = _check_answers(member, None)
    for start in range(1, len(data) - STEP_SIZE + 1, STEP_SIZE):
        if member.wire.has_eof:
            member.next_number = exchange.store.marks["fix:FIRM"].next_in
            member.send_logon("108=1")
            expected = _check_answers(member, None)
        _step(member, *data[start : start + STEP_SIZE])
        expected = _check_answers(member, expected)
    member.next_number = 1
    member.log_on("141=Y")
    _check_answers(member, 2)
    member.expect_nothing_more()


def _step(member, kind, action, damage, first, second, third):
    number = member.next_number
    fields = BODIES[kind % len(BODIES)].format(number=number, ahead=number + first % 4)
    action %= 16
    if action == 1:
        member.next_number += first % 4
    elif action == 2:
        fields += " " + member.again(max(1, number - first % 8))
    elif action == 3:
        member.exchange.wait(first % 16 / 10)
    elif action == 4:
        member.drop()
    raw = member.encode(fields)
    parts = raw[:-7].split(b"\x01")[2:-1]
    place, value = first % len(parts), VALUES[third % len(VALUES)]
    damage %= 12
    if damage == 1:
        parts[place] = parts[place].partition(b"=")[0] + b"=" + value
    elif damage == 2:
        parts.insert(place + 1, b"%d=%s" % (TAGS[second % len(TAGS)], value))
    elif damage == 3:
        parts.insert(place + 1, b"%d=%c" % (second * 4 + first % 4, third))
    elif damage == 4:
        parts.insert(second % len(parts), parts.pop(place))
    elif damage == 5:
        del parts[place]
    elif damage == 6:
        parts[place] = parts[place][: second % 8] + bytes([third]) + parts[place][second % 8 + 1 :]
    raw = frame(member.version.encode(), b"\x01".join([*parts, b""]))
    member.send_bytes(raw[:first] + bytes([third]) + raw[second:] if damage == 7 else raw)


def _check_answers(member, expected):
    """Returns the number that the next new message must have."""
    for message in member.receive_all():
        assert all(message.values()), message
        if 43 not in message:
            assert message[35] == "A" or expected in (None, int(message[34])), message
            expected = int(message[34]) + 1
    return expected
