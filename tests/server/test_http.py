import gzip
import mimetypes
import re

import pytest

from nullcline.components.layout import shell
from nullcline.models.errors import InputError
from nullcline.server.app import create_app


def addresses_in(page):
    return re.findall(r'(?:src|href)="([^"]+)"', page.text)


def test_headers_keep_other_hosts_out_and_allow_embedding(client):
    headers = client.get("/commensalism").headers
    policy = headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "unsafe-eval" not in policy
    assert "frame-ancestors" not in policy and "X-Frame-Options" not in headers
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_scripts_and_styles_are_compressed_and_kept(client):
    addresses = [a for a in addresses_in(client.get("/")) if re.search(r"\.(m?js|css)", a)]
    assert len(addresses) > 5
    for address in addresses:
        plain = client.get(address)
        packed = client.get(address, headers={"Accept-Encoding": "gzip"})
        assert packed.cache_control.max_age >= 365 * 24 * 3600, address
        assert len(plain.data) < 1000 or gzip.decompress(packed.data) == plain.data


def test_a_registry_that_calls_everything_plain_text_changes_nothing(monkeypatch):
    types = {".js": "text/javascript", ".mjs": "text/javascript", ".css": "text/css"}
    mimetypes.init()
    for suffix in types:
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("a.mjs")[0] == "text/plain"
    client, seen = create_app().server.test_client(), set()
    for address in addresses_in(client.get("/")):
        if found := re.search(r"\.(m?js|css)(?=$|\?)", address):
            assert client.get(address).mimetype == types[found[0]], address
            seen.add(found[0])
    assert seen == set(types)


def test_what_we_do_not_use_is_off(client):
    for path in (
        "/_reload-hash",
        "/_favicon.ico",
        "/console",
        "/_dash-component-suites/os/x.js",
        "/_mcp",
    ):
        assert client.get(path).status_code == 404, path
    assert '"ui":false' in client.get("/").text.replace(" ", "")


def test_requests_that_no_page_sends_get_no_trace(client):
    for path, body in (
        ("/api/frame", b"{"),
        ("/api/nothing", b"{}"),
        ("/api/frame", bytes(4_000_000)),
        ("/_dash-update-component", b'{"output": "nothing"}'),
        ("/_dash-update-component", b'{"output": "page.children", "inputs": 3}'),
    ):
        response = client.post(path, data=body, content_type="application/json")
        assert 400 <= response.status_code < 500 and "Traceback" not in response.text


def test_a_prefix_works_whether_or_not_the_proxy_removes_it(monkeypatch):
    monkeypatch.setenv("NULLCLINE_PREFIX", "/biology/models/")
    client = create_app().server.test_client()
    for address in addresses_in(client.get("/biology/models/climate")):
        assert address.startswith("/biology/models/")
        assert client.get(address).status_code == 200
        assert client.get(address.removeprefix("/biology/models")).status_code == 200
    monkeypatch.setenv("NULLCLINE_PREFIX", '/a"b')
    with pytest.raises(InputError, match="plain path"):
        create_app()


def test_a_bug_while_building_a_page_is_a_500_with_its_trace_in_the_log(
    client, monkeypatch, caplog
):
    monkeypatch.setattr(shell, "paper_page", lambda variant: 1 / 0)
    page = {
        "output": "page.children",
        "outputs": {"id": "page", "property": "children"},
        "inputs": [{"id": "route", "property": "data", "value": {"path": "climate"}}],
    }
    response = client.post("/_dash-update-component", json=page)
    assert response.status_code == 500 and "ZeroDivisionError" not in response.text
    assert "Traceback" in caplog.text and "ZeroDivisionError" in caplog.text
