"""A page's link as others on the network can open it, with its QR code."""

import ipaddress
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


def shared_link(state: State, request: Request) -> Reply:
    """`request.text` is the page's own address, which may be of use on this machine only."""
    try:
        parts = urlsplit(request.text)
        local, port = _is_loopback(parts.hostname or ""), parts.port
    except ValueError:
        raise InputError("That is not this page's address.") from None
    # The network's addresses are told only to a browser on this machine.
    if local and _is_loopback(http.remote_addr or "") and (host := _reachable_host()):
        parts, local = parts._replace(netloc=f"{host}:{port or 80}"), False
    link = parts.geturl()
    code = (
        segno.make_qr(link, error="l").svg_data_uri(border=4, light="#fff", omitsize=True)
        if len(link) <= MAX_QR_LENGTH
        else ""
    )
    return Reply(extra={"link": link, "code": code, "local": local})


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def _reachable_host() -> str:
    if current_app.config.get("LISTENING_ON") not in ("0.0.0.0", "::"):
        return ""
    virtual = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet")
    adapters = sorted(ifaddr.get_adapters(), key=lambda a: a.nice_name.lower().startswith(virtual))
    hosts = [ipaddress.ip_address(str(ip.ip)) for a in adapters for ip in a.ips if ip.is_IPv4]
    return next((str(host) for host in hosts if not (host.is_loopback or host.is_link_local)), "")
