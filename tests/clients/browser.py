"""The dashboard as a user meets it."""

import json
import subprocess

from playwright.sync_api import expect

from tests.harness import PATIENCE, environment

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=1000 * PATIENCE)


class Dashboard:
    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        self.desk = page.locator(".desk:not([hidden])")
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note_console)
        page.on("request", self._note_request)
        page.goto(url)
        self.desk.wait_for()

    def _note_console(self, message):
        """The browser also logs each refusal by the service, which is no fault of the page."""
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _note_request(self, request):
        if not request.url.startswith((f"{self.url}/", "data:", "blob:")):
            self.faults.append(request.url)

    def open(self, tab):
        self.page.get_by_role("link", name=tab).click()
        expect(self.desk).to_have_attribute("data-tab", tab.lower())

    def field(self, path):
        return self.desk.locator(f'[name="{path}"]')

    def enter(self, values):
        for path, value in values.items():
            field = self.field(path)
            for fold in field.locator("xpath=ancestor::details[not(@open)]/summary").all():
                fold.click()
            is_choice = field.evaluate("node => node.tagName") == "SELECT"
            (field.select_option if is_choice else field.fill)(str(value))

    def press(self, name):
        self.desk.get_by_role("button", name=name, exact=True).click()

    def ending(self):
        """Done, Failed or Cancelled."""
        self.desk.locator(".output[aria-busy=false]").wait_for()
        return self.desk.locator(".status").inner_text()

    def submit(self):
        self.desk.locator(".actions .primary").click()
        return self.ending()

    def card(self, title):
        return self.desk.locator(".card").filter(has=self.page.get_by_role("heading", name=title, exact=True))

    def headline(self):
        return float(self.desk.locator(".headline output").inner_text().replace(",", "").removesuffix("%"))

    def figure(self, name):
        return self.desk.locator(f'dt:text-is("{name}") + dd').inner_text().replace(",", "")

    def traces(self, title):
        """Of the charts on a card, once they are drawn."""
        expect(self.card(title).locator(".chart").last.locator(".main-svg").first).to_be_visible()
        return self.card(title).locator(".chart").evaluate_all("boxes => boxes.flatMap((box) => box.data)")

    def errors(self):
        """The message that each field at fault points to."""
        return {
            field.get_attribute("name"): self.page.locator(f"#{field.get_attribute('aria-describedby')}").inner_text()
            for field in self.desk.locator("[aria-invalid]").all()
        }

    def curl(self, folder=None, **variables):
        """The job that the first curl line gives in a shell."""
        command = self.desk.locator(".curl pre").first.text_content()
        return json.loads(subprocess.check_output(["sh", "-c", command], cwd=folder, env=environment(**variables)))
