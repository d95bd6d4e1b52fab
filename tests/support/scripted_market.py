"""An away market that says only what a test tells it to, and checks all that it is sent."""

import socket
from copy import deepcopy

from checked_member import CheckedMember
from command_line import PATIENCE_SECONDS
from fix_member import logon_fields
from ports import LOOPBACK, free_port


class ScriptedMarket(CheckedMember):
    """Set `exchange` before it accepts."""

    def __init__(self, name, version):
        super().__init__(None, name, version)
        self.listener = socket.create_server((LOOPBACK, free_port()))
        self.listener.settimeout(PATIENCE_SECONDS)
        self.address = f"{LOOPBACK}:{self.listener.getsockname()[1]}"

    def accept(self):
        """Answers the exchange's Logon, and returns it."""
        self.close()
        self.socket = self.listener.accept()[0]
        self.socket.settimeout(PATIENCE_SECONDS)
        self.start_parsing()
        logon = self.expect("35=A")
        if logon.get(141) == "Y":
            self.next_number = 1
        self.send(f"35=A 98=0 108={logon[108]} {logon_fields(self.version, None)}")
        return logon

    def check(self, message):
        """ExecInst f came with FIX 5.0, but venues take it in the earlier versions too."""
        if message.get(18) == b"f":
            message = deepcopy(message)
            message.remove(18)
        super().check(message)

    def receive(self, is_request_wanted=False):
        """Leaves out what the exchange sends as time passes."""
        while True:
            message = super().receive()
            is_heartbeat = message[35] == "0" and 112 not in message
            if message[35] == "1":
                self.send(f"35=0 112={message[112]}")
            elif not is_heartbeat and (message[35] != "V" or is_request_wanted):
                return message

    def expect_request_for_quotes(self):
        request = self.receive(is_request_wanted=True)
        assert [request.get(tag) for tag in (35, 55, 263, 264)] == ["V", "XYZ", "1", "1"], request

    def say(self, fields):
        """Returns once the exchange has taken it in."""
        self.send(fields)
        self.expect_nothing_more()

    def report(self, iso, exec_id, status, more=""):
        exec_type = self.by_version(status, "F") if "32=" in more else status
        self.send(
            f"35=8 37=1 11={iso[11]} 17={exec_id} {self.by_version('20=0', '')} 150={exec_type} "
            f"39={status} 55={iso[55]} 54={iso[54]} 151=0 14=0 6=0 {more}"
        )
