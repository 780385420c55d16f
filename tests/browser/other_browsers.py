"""Firefox and WebKit, each with the few actions that a smoke test needs."""

import os
import shutil
import subprocess
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder

from tests.servers import free_port, require

WIDTH, HEIGHT = 1366, 900


class Firefox:
    """Debian has no geckodriver, so this speaks Marionette, as that would."""

    def __init__(self, client):
        self.client, self.get = client, client.navigate

    def run(self, script, *arguments):
        return self.client.execute_script(script, arguments, sandbox=None)

    def mouse(self, *moves):
        """Each move is a pixel, "down" or "up"."""
        sequence = self.client.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        for move in moves:
            if isinstance(move, str):
                getattr(sequence, f"pointer_{move}")()
            else:
                sequence.pointer_move(*move, duration=20)
        sequence.perform()

    def screenshot(self):
        return self.client.screenshot(format="binary", full=False)


class WebKit:
    def __init__(self, driver):
        self.driver, self.get, self.run = driver, driver.get, driver.execute_script
        self.screenshot = driver.get_screenshot_as_png

    def mouse(self, *moves):
        actions = ActionBuilder(self.driver, duration=20)
        for move in moves:
            if isinstance(move, str):
                getattr(actions.pointer_action, f"pointer_{move}")()
            else:
                actions.pointer_action.move_to_location(*move)
        actions.perform()


@contextmanager
def firefox(folder):
    require("firefox-esr")
    from marionette_driver.marionette import Marionette

    client = Marionette(
        bin=shutil.which("firefox-esr"),
        port=free_port(),
        headless=True,
        workspace=str(folder),
        gecko_log=str(folder / "firefox.log"),
    )
    try:
        client.start_session()
        client.set_window_rect(width=WIDTH, height=HEIGHT)
        yield Firefox(client)
    finally:
        client.instance.close(clean=True)
        client.cleanup()


@contextmanager
def webkit(folder):
    """WebKitGTK has no headless mode, so it gets a screen of its own."""
    require("WebKitWebDriver")
    require("Xvfb")
    words = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-nolisten", "tcp"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as screen:
        try:
            display = {"DISPLAY": f":{screen.stdout.readline().strip()}", "HOME": str(folder)}
            service = webdriver.WebKitGTKService(
                shutil.which("WebKitWebDriver"), env=os.environ | display
            )
            with webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service) as driver:
                driver.set_window_size(WIDTH, HEIGHT)
                yield WebKit(driver)
        finally:
            screen.terminate()
