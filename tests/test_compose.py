import re
from pathlib import Path

COMPOSE = (Path(__file__).parents[1] / "compose.yaml").read_text(encoding="utf-8")


def test_every_command_works_with_no_variable_set():
    assert re.findall(r"\$\{(.*?)\}", COMPOSE) == ["NULLCLINE_CACHE_SECRET:-"]


def test_each_replica_has_a_port_of_its_own():
    assert re.findall(r'<<: \*replica\s+ports: \["(.*)"\]', COMPOSE) == ["8050:8050", "8051:8050"]
