import pytest

from tests.browser.page import Page
from tests.servers import Server


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def page(dash_br, server):
    """Every test also checks for console errors and for requests to other hosts."""
    opened = Page(dash_br, server.url)
    yield opened
    opened.assert_clean()
