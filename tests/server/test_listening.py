import errno
import socket
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from nullcline.models.errors import InputError
from nullcline.server import listening


@pytest.fixture
def listen():
    with ExitStack() as stack:
        yield lambda *where: [stack.enter_context(s) for s in listening.listen(*where)]


def port_of(listeners):
    (port,) = {listener.getsockname()[1] for listener in listeners}
    return port


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.skipif(not has_ipv6(), reason="needs IPv6")
@pytest.mark.parametrize("host", ["::", "[::]", "*"])
def test_every_address_means_both_families(listen, host):
    listeners = listen(host, 0)
    port = port_of(listeners)
    assert listening.origin(host, listeners) == f"http://127.0.0.1:{port}"
    for listener, address in zip(listeners, ("127.0.0.1", "::1"), strict=True):
        with socket.create_connection((address, port)):
            connection, peer = listener.accept()
            connection.close()
            assert peer[0] == address


def test_a_machine_without_ipv6_serves_on_ipv4(listen, monkeypatch):
    class OnlyIPv4(socket.socket):
        def __init__(self, family, *more):
            super().__init__(socket.AF_INET, *more)
            if family == socket.AF_INET6:
                self.close()
                raise OSError(errno.EAFNOSUPPORT, "Address family not supported")

    monkeypatch.setattr(socket, "socket", OnlyIPv4)
    assert [listener.family for listener in listen("::", 0)] == [socket.AF_INET]
    with pytest.raises(InputError, match=r"Cannot listen on ::1.*not supported"):
        listen("::1", 0)


@pytest.mark.parametrize(
    ("host", "private"), [("127.0.0.1", True), ("localhost", True), ("0.0.0.0", False)]
)
def test_whether_others_can_connect(listen, host, private):
    assert listening.is_private(listen(host, 0)) == private


@pytest.mark.parametrize("first", ["127.0.0.1", "0.0.0.0"])
@pytest.mark.parametrize("second", ["127.0.0.1", "localhost", "0.0.0.0", "::"])
def test_a_port_in_use_is_named_where_binding_it_would_succeed(listen, monkeypatch, first, second):
    port = port_of(listen(first, 0))
    monkeypatch.setattr(socket.socket, "bind", lambda *_: None)
    monkeypatch.setattr(socket.socket, "listen", lambda *_: None)
    with pytest.raises(InputError, match=f"Port {port} is in use"):
        listen(second, port)


def test_on_windows_the_port_is_taken_exclusively(listen, monkeypatch):
    options = []
    monkeypatch.setattr(listening, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", -5, raising=False)
    monkeypatch.setattr(socket.socket, "setsockopt", lambda _, *option: options.append(option))
    listen("127.0.0.1", 0)
    assert options == [(socket.SOL_SOCKET, -5, 1)]


@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
@pytest.mark.parametrize(("host", "meant"), [("::", "::"), ("[::1]", "::1"), ("0.0.0.0",) * 2])
def test_gunicorn_understands_the_host(monkeypatch, host, meant):
    from runpy import run_module

    from gunicorn.util import parse_address

    monkeypatch.setenv("HOST", host)
    monkeypatch.setenv("PORT", "8060")
    assert parse_address(run_module("nullcline.server.gunicorn_config")["bind"]) == (meant, 8060)
