"""A page's link as others on the network can open it, with its QR code."""

import ipaddress
import re
from urllib.parse import urlsplit

import ifaddr
import segno
from flask import current_app
from flask import request as http

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.models.errors import InputError

# Beyond this a code's squares are too small to scan across a room.
MAX_QR_LENGTH = 1500
# Adapters of virtual machines, containers and tunnels, which a class cannot reach. Linux and macOS
# name an adapter briefly; Windows gives its driver's description.
_VIRTUAL = re.compile(
    r"^(docker|podman|br-|veth|virbr|lx[cd]br|cni|vmnet|vboxnet|vnic|bridge|u?tun|tap|ppp|wg|zt)"
    r"|virtual|vmware|hyper-v|vpn|tunnel|wintun|wireguard|tailscale|zerotier|loopback|bluetooth",
    re.IGNORECASE,
)


def shared_link(state: State, request: Request) -> Reply:
    """`request.text` is the page's own address, which may be of use on this machine only.

    `request.name` is the one of this machine's addresses that the teacher has chosen, if any.
    """
    try:
        parts = urlsplit(request.text)
        local, port = _is_loopback(parts.hostname or ""), parts.port
    except ValueError:
        raise InputError("That is not this page's address.") from None
    # The network's addresses are told only to a browser on this machine.
    networks = _networks() if local and _is_loopback(http.remote_addr or "") else {}
    if networks:
        host = request.name if request.name in networks else next(iter(networks))
        parts, local = parts._replace(netloc=f"{host}:{port or 80}"), False
    link = parts.geturl()
    code = (
        segno.make_qr(link, error="l").svg_data_uri(border=4, light="#fff", omitsize=True)
        if len(link) <= MAX_QR_LENGTH
        else ""
    )
    return Reply(
        extra={"link": link, "code": code, "local": local, "networks": [*networks.items()]}
    )


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def _networks() -> dict[str, str]:
    """The adapter of each address at which the server listens, the likeliest first."""
    if current_app.config.get("LISTENING_ON") not in ("0.0.0.0", "::"):
        return {}
    found = {}
    for adapter in sorted(ifaddr.get_adapters(), key=lambda a: bool(_VIRTUAL.search(a.nice_name))):
        for host in (ipaddress.ip_address(str(ip.ip)) for ip in adapter.ips if ip.is_IPv4):
            if not (host.is_loopback or host.is_link_local):
                found[str(host)] = adapter.nice_name
    return found
