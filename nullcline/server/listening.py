"""The sockets on which the server listens."""

import errno
import ipaddress
import socket
import sys
from contextlib import ExitStack
from typing import Any

from nullcline.models.errors import InputError

BACKLOG = 1024
# On loopback a live port answers at once. Windows takes two seconds to refuse a dead one.
PROBE_SECONDS = 0.05

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_NO_SUCH_ADDRESS = (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL)


def listen(host: str, port: int) -> list[socket.socket]:
    """A socket for each address of `host`, all on one port. "::" means IPv4 as well."""
    try:
        return _listen(_addresses(host), port)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error}") from None


def is_private(listeners: list[socket.socket]) -> bool:
    """Whether only this machine can connect."""
    return all(_is_loopback(listener.getsockname()[0]) for listener in listeners)


def origin(host: str, listeners: list[socket.socket]) -> str:
    """Where a browser on this machine finds the server."""
    bound, port = listeners[0].getsockname()[:2]
    name = _LOOPBACK_OF.get(bound, host.strip("[]"))
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def _addresses(host: str) -> list[tuple[socket.AddressFamily, Any]]:
    if (name := host.strip("[]")) in ("::", "*"):
        return [(socket.AF_INET, ("0.0.0.0", 0)), (socket.AF_INET6, ("::", 0))]
    found = socket.getaddrinfo(name, 0, type=socket.SOCK_STREAM)
    return list(dict.fromkeys((family, address) for family, *_, address in found))


def _listen(addresses: list[tuple[socket.AddressFamily, Any]], port: int) -> list[socket.socket]:
    if port and any(_is_answered(address[0], port) for _, address in addresses):
        raise OSError(errno.EADDRINUSE, "Another program answers there")
    listeners, missing = [], []
    with ExitStack() as undo:
        for family, (host, _, *scope) in addresses:
            try:
                listener = undo.enter_context(socket.socket(family))
                _bind(listener, (host, port, *scope))
            except OSError as error:
                # A machine with IPv6 switched off still serves on its other addresses.
                if error.errno not in _NO_SUCH_ADDRESS:
                    raise
                missing.append(error)
            else:
                listeners.append(listener)
                port = listener.getsockname()[1]
        if not listeners:
            raise missing[0]
        undo.pop_all()
    return listeners


def _is_answered(host: str, port: int) -> bool:
    """Windows and macOS let one program have 0.0.0.0 while another has 127.0.0.1."""
    if not _is_loopback(host := _LOOPBACK_OF.get(host, host)):
        return False
    try:
        socket.create_connection((host, port), PROBE_SECONDS).close()
    except OSError:
        return False
    return True


def _bind(listener: socket.socket, address: tuple[Any, ...]) -> None:
    if sys.platform == "win32":
        # There, SO_REUSEADDR would share a port that is in use.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
    else:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if listener.family == socket.AF_INET6:
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
    listener.bind(address)
    listener.listen(BACKLOG)
