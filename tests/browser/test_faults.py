import sys
from urllib.parse import urlsplit

import psutil
import pytest

from tests.browser.page import Page
from tests.browser.test_live_pages import assert_plots_show
from tests.servers import GUNICORN, Server, balancer, eventually, redis_server


def test_a_restart_in_the_middle_of_a_drag_is_survived(dash_br):
    server = Server()
    with server:
        page = Page(dash_br, server.url).open("/commensalism?e=0.8")
        page.drag("lambda", 0.2, 0.3, release=False)
        server.kill()
    page.move_by(60)
    eventually(lambda: "Reconnecting" in page.text("#connection"))
    wanted = page.value("lambda")
    with server:
        page.release()
        assert page.text("#connection") == ""
        assert (page.value("lambda"), page.value("e")) == (wanted, 0.8)
        assert_plots_show(page, "commensalism/basic", lam=wanted, e=0.8)


@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
def test_a_killed_worker_is_replaced_and_gunicorn_stops_cleanly(dash_br):
    with Server(command=GUNICORN, WEB_CONCURRENCY="1") as server:
        page = Page(dash_br, server.url).open("/commensalism")
        page.drag("lambda", 0.2, 0.3, release=False)
        (worker,) = psutil.Process(server.process.pid).children()
        worker.kill()
        page.move_by(60).release()
        assert_plots_show(page, "commensalism/basic", lam=page.value("lambda"))
    assert server.process.returncode == 0


def test_a_page_works_under_a_prefix_while_its_requests_alternate(dash_br):
    prefix = "/biology/nullcline"
    with redis_server() as (_, url, _):
        options = {"prefix": prefix, "NULLCLINE_PREFIX": prefix, "NULLCLINE_REDIS_URL": url}
        with (
            Server(**options) as first,
            Server(**options) as second,
            balancer(first, second) as (address, counts),
        ):
            page = Page(dash_br, address + prefix).open("/")
            page.click(f'.card[href="{prefix}/commensalism"]').drag("lambda", 0.2, 0.5)
            assert_plots_show(page, "commensalism/basic", lam=page.value("lambda"))
            assert urlsplit(page.driver.current_url).path == f"{prefix}/commensalism"
            assert min(counts[first.port], counts[second.port]) > 10
            page.assert_clean()


def test_a_page_that_cannot_be_built_says_so(dash_br):
    broken = (
        "import sys; from nullcline.components.layout import shell; from nullcline.cli import main;"
        "shell.paper_page = lambda variant: 1 / 0; main(['--no-browser', '--port', sys.argv[1]])"
    )
    with Server(command=(sys.executable, "-c", broken)) as server:
        page = Page(dash_br, server.url)
        page.driver.get(f"{server.url}/climate")
        eventually(lambda: "could not be built" in page.text("#connection"))
        page.click(".brand")
        assert page.text("#connection") == ""
