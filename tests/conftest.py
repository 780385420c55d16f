import os
import shutil

import pytest
from selenium.webdriver.chrome.options import Options

from nullcline.server.app import create_app

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
BROWSER_FLAGS = (
    *(
        f"--disable-{name}"
        for name in ("background-networking", "component-update", "sync", "quic")
    ),
    "--no-first-run",
    # WebGL without a graphics card, for the 3D view.
    "--enable-unsafe-swiftshader",
)


def pytest_setup_options():
    """For dash[testing]. With no driver on the path, Selenium fetches a browser and driver."""
    os.environ["SE_AVOID_STATS"] = "true"
    options = Options()
    if driver := shutil.which("chromedriver"):
        os.environ.setdefault("SE_CHROMEDRIVER", driver)
        options.binary_location = BROWSER or ""
    for flag in BROWSER_FLAGS:
        options.add_argument(flag)
    return options


@pytest.fixture(scope="session")
def client():
    return create_app().server.test_client()


@pytest.fixture
def ask(client):
    def answer(lane, path, query="", **more):
        response = client.post(f"/api/{lane}", json={"path": path, "query": query, **more})
        assert response.status_code == 200
        return response.json

    return answer


def pytest_collection_modifyitems(items):
    for item in items:
        if "dash_br" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
