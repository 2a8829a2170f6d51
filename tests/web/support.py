"""Starts `fdc serve` and Chromium. The benchmark and the screenshot script use this too."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

PATIENCE = 60
AXE = Path(__file__).parents[2] / ".tools" / "node_modules" / "axe-core" / "axe.min.js"
_BROKEN_WORDS = """frame => {
  const [texts, range, broken] = [document.createTreeWalker(frame, NodeFilter.SHOW_TEXT), new Range(), []];
  for (let text; (text = texts.nextNode()); ) {
    if (text.parentElement.closest(".unseen, #skip")) continue;
    for (const {0: word, index} of text.data.matchAll(/\\p{L}+/gu)) {
      range.setStart(text, index);
      range.setEnd(text, index + word.length);
      if (new Set([...range.getClientRects()].map(({top}) => top)).size > 1) broken.push(word);
    }
  }
  return broken;
}"""
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Served(NamedTuple):
    url: str
    process: psutil.Process
    log: Path

    def workers(self):
        found = []
        for child in self.process.children():
            with suppress(psutil.NoSuchProcess):
                if "spawn_main" in " ".join(child.cmdline()):
                    found.append(child)
        return found


def until(condition, patience=PATIENCE):
    """The first true result of `condition`."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def serving(model, *options):
    """A server on a free loopback port, which answers by the time it is handed over."""
    command = [sys.executable, "-m", "fdc", "serve", str(model), "--port", "0", *map(str, options)]
    with tempfile.TemporaryDirectory() as folder, open(log := Path(folder, "log"), "w") as errors:
        process = subprocess.Popen(command, stderr=errors, start_new_session=True)
        try:
            found = until(lambda: re.search(r"at (http://\S+)/ ", log.read_text()) or process.poll())
            assert process.poll() is None, log.read_text()
            httpx.get(found[1], timeout=PATIENCE, trust_env=False).raise_for_status()
            yield Served(found[1], psutil.Process(process.pid), log)
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                raise


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def settle(page):
    """Wait until the page has all its answers."""
    page.locator('#choices[aria-busy="false"]').wait_for(state="attached", timeout=PATIENCE * 1000)


def click(page, role, name):
    # The label is what people see and hit; a tile's own button may be invisible.
    target = page.get_by_role(role, name=name, exact=True)
    (target.locator("..") if role in ("radio", "checkbox") else target).click()
    settle(page)


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def choices(page):
    return page.locator(".decision span")


def downloaded(page, button):
    with page.expect_download() as download:
        click(page, "button", button)
    return download.value.path()


def check_access(page):
    """The page as it stands passes axe-core, fits its width, and breaks no word in the middle."""
    from tests.conftest import missing

    if not AXE.is_file():
        missing("axe-core (make test-tools)")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    assert [(one["id"], node["html"], node["failureSummary"]) for one in found for node in one["nodes"]] == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".frame").evaluate(_BROKEN_WORDS) == []
