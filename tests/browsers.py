"""Chromium and Firefox behind the few actions that the tests of the pages need."""

import shutil
import socket
from contextlib import contextmanager

import pytest

HEIGHT = 800


class Chromium:
    def __init__(self, browser):
        self.browser = browser

    def open(self, path, width):
        self.page = self.browser.new_context(
            viewport={"width": width, "height": HEIGHT}, offline=True
        ).new_page()
        self.page.goto(path.as_uri())

    def value(self, expression):
        return self.page.evaluate(expression)

    def click(self, selector):
        self.page.locator(selector).first.click()

    def press(self, key):
        self.page.keyboard.press(key)


class Firefox:
    """Its window cannot be as narrow as a phone, so the page is shown in a frame."""

    def __init__(self, client, folder):
        self.client = client
        self.folder = folder

    def open(self, path, width):
        shutil.copy(path, self.folder / "page.html")
        frame = f'<iframe src="page.html" style="border: 0" width="{width}" height="{HEIGHT}"></iframe>'
        (self.folder / "frame.html").write_text(f'<body style="margin: 0">{frame}')
        self.client.switch_to_frame()
        self.client.set_window_rect(width=1400, height=HEIGHT + 200)
        self.client.navigate((self.folder / "frame.html").as_uri())
        self.client.switch_to_frame(0)

    def value(self, expression):
        return self.client.execute_script(f"return {expression}")

    def click(self, selector):
        self.client.find_element("css selector", selector).click()

    def press(self, key):
        code = {"Tab": "\ue004", "Enter": "\ue007", "Space": " ", "ArrowRight": "\ue014"}[key]
        self.client.actions.sequence("key", "keyboard").key_down(code).key_up(code).perform()


def _program(*names):
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    return pytest.skip(f"{names[0]} is not on the PATH")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = _program("chromium", "chromium-browser")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield Chromium(playwright.chromium.launch(executable_path=program, args=quiet))


@contextmanager
def firefox(folder):
    program = _program("firefox-esr", "firefox")
    marionette = pytest.importorskip(
        "marionette_driver.marionette"
    )  # it needs a module that Python 3.13 lacks
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # It looks up no name, and so reaches no other machine.
    offline = {"network.dns.disabled": True, "network.captive-portal-service.enabled": False}
    client = marionette.Marionette(
        bin=program, port=port, headless=True, workspace=str(folder), prefs=offline
    )
    try:
        client.start_session()
        yield Firefox(client, folder)
    finally:
        client.quit(in_app=False, clean=True)
