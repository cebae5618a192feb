"""A socket on loopback, for the tests that hold that nothing connects."""

import contextlib
import socket

import pytest


@contextlib.contextmanager
def listener():
    """The URL of a socket of this test's own, to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/data"
        with pytest.raises(BlockingIOError):
            server.accept()
