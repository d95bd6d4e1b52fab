"""A loopback relay in front of an exchange, which can lose bytes, break, and speak TLS onward."""

import select
import socket
import threading
from contextlib import suppress

from ports import LOOPBACK


class Tunnel:
    """Carries one connection at a time. Its far end stays open until `release` is called."""

    def __init__(self, target, tls=None):
        self.is_losing = False
        self.lost = b""
        self.connections = 0
        self._target = target
        self._tls = tls
        self._near = None
        self._far_ends = []
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port = self._listener.getsockname()[1]
        self._is_open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def cut(self):
        """The member sees its connection end. The exchange does not."""
        with suppress(OSError):
            self._near.shutdown(socket.SHUT_RDWR)

    def release(self):
        """The exchange sees that the oldest connection has ended."""
        self._far_ends.pop(0).close()

    def close(self):
        self._is_open = False
        self._thread.join()
        for end in [self._listener, *self._far_ends]:
            end.close()

    def _serve(self):
        while self._is_open:
            if select.select([self._listener], [], [], 0.05)[0]:
                self._near = near = self._listener.accept()[0]
                with near, suppress(OSError):
                    far = socket.create_connection(self._target)
                    if self._tls is not None:
                        far = self._tls.wrap_socket(far, server_hostname=LOOPBACK)
                    self._far_ends.append(far)
                    self._relay(near, far)
                self.is_losing = False
                self.connections += 1

    def _relay(self, near, far):
        # Under TLS, a socket can be readable and yet have no data to give.
        far.settimeout(0.05)
        while self._is_open:
            for source in select.select([near, far], [], [], 0.05)[0]:
                try:
                    data = source.recv(65_536)
                except TimeoutError:
                    continue
                if not data:
                    return
                if self.is_losing:
                    self.lost += data
                else:
                    (far if source is near else near).sendall(data)
