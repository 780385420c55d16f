"""Compiles the kernels into the image, and fails its build if a page or an analysis is broken."""

import base64
import io
import re

import openpyxl

from nullcline.components.links.settings import write_query
from nullcline.server.app import create_app
from nullcline.server.lanes import LANES
from nullcline.server.warmup import warm_up

warm_up()
client = create_app().server.test_client()

index = client.get("/").text
for address in re.findall(r'(?:src|href)="(/[^"]+)"', index):
    assert client.get(address).status_code == 200, address
assert client.get("/_dash-layout").status_code == 200
page = {
    "output": "page.children",
    "outputs": {"id": "page", "property": "children"},
    "inputs": [{"id": "route", "property": "data", "value": {"path": "climate"}}],
}
assert "time-series" in client.post("/_dash-update-component", json=page).text

book, content = openpyxl.Workbook(), io.BytesIO()
for row in [("t", "R", "F"), *((t, 4 + t % 3, 1 + t % 2) for t in range(12))]:
    book.active.append(row)
book.save(content)
table = {"path": "climate", "name": "a.xlsx", "file": base64.b64encode(content.getvalue()).decode()}
data = write_query(client.post("/api/table", json=table).json["extra"]["settings"])

asked = {"path": "climate/capacity", "query": f"lesson.step=1&{data}", "text": "http://localhost/"}
for lane in LANES.keys() - {"edit", "open", "table"}:
    reply = client.post(f"/api/{lane}", json=asked | {"stage": 1}).json
    assert "error" not in reply, (lane, reply)
