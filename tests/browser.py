"""Debian's Chromium, headless."""

import contextlib
import os
import shutil

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

from tests.support import need

FLAGS = (
    "--headless --enable-unsafe-swiftshader --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update --disable-dev-shm-usage "
    "--no-proxy-server"
)


class Browser(webdriver.Chrome):
    def text(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return "\n".join(self.execute_script(script, selector))

    def until(self, condition, timeout=60):
        return WebDriverWait(self, timeout, 0.1).until(lambda _: condition())

    def sees(self, selector, words):
        self.until(lambda: words in self.text(selector))

    def element(self, selector):
        return self.until(lambda: self.find_elements(By.CSS_SELECTOR, selector))[0]

    def command(self, text):
        self.element(".command input").send_keys(text + "\n")


@contextlib.contextmanager
def chromium(width=1440, height=900):
    need("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in [*FLAGS.split(), f"--window-size={width},{height}", *as_root]:
        options.add_argument(flag)
    with Browser(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        yield browser
