import os
import shutil

from selenium.webdriver.chrome.options import Options


def pytest_setup_options():
    """For dash[testing]. With no driver on the path, Selenium fetches a browser and driver."""
    os.environ["SE_AVOID_STATS"] = "true"
    options = Options()
    if driver := shutil.which("chromedriver"):
        os.environ.setdefault("SE_CHROMEDRIVER", driver)
        if browser := shutil.which("chromium") or shutil.which("chromium-browser"):
            options.binary_location = browser
    quiet = ("background-networking", "component-update", "sync", "quic")
    for flag in (
        *(f"disable-{name}" for name in quiet),
        "no-first-run",
        "enable-unsafe-swiftshader",
    ):
        options.add_argument(f"--{flag}")
    return options
