import ifaddr
import pytest

from nullcline.server.app import create_app

WIFI = ("Intel(R) Wi-Fi 6 AX201 160MHz", "192.168.1.7")


@pytest.fixture
def share(monkeypatch):
    server = create_app().server
    server.config["LISTENING_ON"] = "0.0.0.0"

    def ask(adapters, asker="127.0.0.1", **more):
        found = [ifaddr.Adapter("a", name, [ifaddr.IP(ip, 24, name)]) for name, ip in adapters]
        monkeypatch.setattr(ifaddr, "get_adapters", lambda: found)
        body = {"path": "climate", "text": "http://127.0.0.1:8050/climate", **more}
        post = server.test_client().post
        return post("/api/share", json=body, environ_base={"REMOTE_ADDR": asker}).json["extra"]

    return ask


@pytest.mark.parametrize(
    "other",
    [
        ("VirtualBox Host-Only Ethernet Adapter", "192.168.56.1"),
        ("VMware Virtual Ethernet Adapter for VMnet8", "192.168.80.1"),
        ("Hyper-V Virtual Ethernet Adapter", "172.22.16.1"),
        ("TAP-Windows Adapter V9", "10.8.0.2"),
        ("Realtek PCIe GbE Family Controller", "169.254.3.4"),
        ("utun4", "100.64.0.3"),
        ("bridge100", "192.168.64.1"),
        ("docker0", "172.17.0.1"),
    ],
)
def test_the_link_passes_over_an_adapter_that_the_class_cannot_reach(share, other):
    assert share([other, WIFI])["link"] == "http://192.168.1.7:8050/climate"


def test_the_teacher_may_choose_another_address_but_only_of_this_machine(share):
    adapters = [WIFI, ("Ethernet", "10.0.0.5")]
    assert share(adapters)["networks"] == [[ip, name] for name, ip in adapters]
    assert share(adapters, name="10.0.0.5")["link"] == "http://10.0.0.5:8050/climate"
    assert share(adapters, name="example.org")["link"] == "http://192.168.1.7:8050/climate"


def test_other_machines_are_not_told_the_addresses(share):
    assert share([WIFI], asker="192.168.1.9")["networks"] == []
