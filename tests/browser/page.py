"""A page as a user handles it, on top of dash[testing]'s browser."""

import sys
from io import BytesIO
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.select import Select

from tests.servers import eventually

# The first page ever may wait for the solver to compile.
PATIENCE = 150
COMMAND = Keys.COMMAND if sys.platform == "darwin" else Keys.CONTROL
IDLE = """
const page = document.querySelector("[data-page]");
return page && page.dataset.status !== "stale" && (page.dataset.page !== "paper"
  || (page.querySelector("[data-lane=frame][data-status]")
  && !page.querySelector("[data-status=stale], [data-status=refining]")));
"""
_WITH_TEXT = """
return [...document.querySelectorAll(`${arguments[0]} :is(button, a, summary)`)]
  .filter((node) => node.textContent === arguments[1]);
"""


class Page:
    def __init__(self, browser, url):
        self.browser, self.driver, self.url = browser, browser.driver, url
        self.resize(1366, 768)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def add_latency(self, milliseconds):
        conditions = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
        self.driver.execute_cdp_cmd("Network.enable", {})
        self.driver.execute_cdp_cmd(
            "Network.emulateNetworkConditions", conditions | {"latency": milliseconds}
        )

    def open(self, path):
        self.driver.get(path if path.startswith("http") else self.url + path)
        return self.settle()

    def settle(self):
        """Until nothing is being computed, twice in a row."""
        pause = "setTimeout(arguments[0], 150)"
        eventually(
            lambda: (
                self.run(IDLE) and not self.driver.execute_async_script(pause) and self.run(IDLE)
            ),
            PATIENCE,
        )
        return self

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.browser.wait_for_element(selector, timeout=20)

    def all(self, selector):
        return self.browser.find_elements(selector)

    def text(self, selector):
        return self.find(selector).text

    def click(self, selector):
        self._centred(self.find(selector)).click()
        return self.settle()

    def press(self, label, within="body"):
        """The visible button or link with this text, or else the one in the toolbar's menus."""
        self._reached(self.run(_WITH_TEXT, within, label)).click()
        return self.settle()

    def figure(self, label):
        self._reached(self.all(f'[data-preset="{label}"]')).click()
        return self.settle()

    def _reached(self, candidates):
        for element in candidates:
            if element.is_displayed():
                return self._centred(element)
        menus = "return arguments[0].closest('.dropdown')?.querySelector('summary')"
        element, menu = next((e, menu) for e in candidates if (menu := self.run(menus, e)))
        self._centred(menu).click()
        return self._centred(element)

    def choose(self, key, value):
        Select(self.find(f'[data-setting="{key}"]')).select_by_value(value)
        return self.settle()

    def box(self, name):
        return self.find(f'[data-control="{name}"] input[type=text]')

    def slider(self, name):
        return self.find(f'[data-control="{name}"] input[type=range]')

    def type_in(self, element, text, enter=True):
        self._centred(element).send_keys(COMMAND, "a")
        element.send_keys(text + (Keys.ENTER if enter else ""))
        return self.settle()

    def enter(self, name, text):
        return self.type_in(self.box(name), text)

    def value(self, name):
        return float(self.box(name).get_attribute("value"))

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.driver.current_url).query))

    def drag(self, name, start, end, steps=12, release=True, milliseconds=30):
        """With the mouse, between two shares of the slider's length."""
        slider = self.slider(name)
        offsets = np.round((np.linspace(start, end, steps + 1) - 0.5) * (slider.size["width"] - 16))
        chain = ActionChains(self.driver, duration=0).move_to_element_with_offset(
            slider, offsets[0], 0
        )
        chain.click_and_hold()
        for stride in np.diff(offsets):
            chain.move_by_offset(stride, 0).pause(milliseconds / 1000)
        chain.perform()
        return self.release() if release else self

    def move_by(self, pixels):
        ActionChains(self.driver).move_by_offset(pixels, 0).perform()
        return self

    def release(self):
        ActionChains(self.driver).release().perform()
        return self.settle()

    def traces(self, panel):
        """What is plotted, by uid."""
        found = self.run(
            """const plain = (list) => Array.from(list ?? [], (v) => isFinite(v) ? v : null);
            const plot = document.querySelector(`[data-panel="${arguments[0]}"] .plot`);
            return plot.data.map(
              (t) => ({uid: t.uid, type: t.type, text: t.text, x: plain(t.x), y: plain(t.y),
                       z: t.type === "scatter3d" ? plain(t.z) : t.z?.map(plain)}));""",
            panel,
        )
        for trace in found:
            trace |= {key: np.array(trace[key], dtype=float) for key in "xyz"}
        return {trace["uid"]: trace for trace in found}

    def pixels(self, panel):
        png = self.find(f'[data-panel="{panel}"] .plot-frame').screenshot_as_png
        return np.array(Image.open(BytesIO(png)).convert("RGB"), dtype=int)

    def ranges(self, panel):
        script = (
            "const {xaxis, yaxis} = arguments[0]._fullLayout; return [xaxis.range, yaxis.range]"
        )
        return self.run(script, self.find(f'[data-panel="{panel}"] .plot'))

    def point_at(self, panel, *points):
        """Press the mouse at the first point in data coordinates, and let go at the last."""
        script = """const [plot, x, y] = arguments, box = plot.getBoundingClientRect();
            const {xaxis, yaxis} = plot._fullLayout;
            return [box.left + xaxis._offset + xaxis.c2p(x),
                    box.top + yaxis._offset + yaxis.c2p(y)];"""
        plot = self.find(f'[data-panel="{panel}"] .plot')
        self.run("arguments[0].scrollIntoView({block: 'nearest'})", plot)
        pixels = [tuple(map(round, self.run(script, plot, *point))) for point in points]
        actions = ActionBuilder(self.driver, duration=20)
        actions.pointer_action.move_to_location(*pixels[0]).pointer_down()
        for pixel in pixels[1:]:
            actions.pointer_action.move_to_location(*pixel)
        actions.pointer_action.pointer_up()
        actions.perform()
        return self.settle()

    def download(self, selector):
        """The file that a button saves."""
        folder = Path(self.browser.download_path)
        before = set(folder.glob("*"))
        self.click(selector)
        return eventually(
            lambda: [
                p
                for p in set(folder.glob("*")) - before
                if p.suffix != ".crdownload" and p.name[0] != "."
            ]
        )[0]

    def assert_clean(self):
        assert self.driver.get_log("browser") == []
        loaded = self.run(
            "return performance.getEntriesByType('resource').map((entry) => entry.name)"
        )
        assert {urlsplit(address).hostname for address in loaded} <= {"127.0.0.1"}

    def _centred(self, element):
        self.run("arguments[0].scrollIntoView({block: 'nearest'})", element)
        return element
