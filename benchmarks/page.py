"""The live page in headless Chromium: `python benchmarks/page.py`, with the `test` extra installed."""

import re
import shutil
import statistics
import subprocess
import sys
import time

import psutil
from playwright.sync_api import expect, sync_playwright

SLIDE = """async (value) => {
  const slider = document.getElementById("slider-C"), began = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  do await new Promise(requestAnimationFrame); while (document.body.classList.contains("busy"));
  await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""


def playing(browser, address):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(address)
    page.get_by_role("button", name="Play").click(timeout=90_000)
    return page


def frames_a_second(browser, address) -> float:
    """The default preset takes one step of dt = 1 in a frame."""
    page = playing(browser, address)
    page.wait_for_timeout(5000)
    frames = float(re.search(r"t = (\d+)", page.locator(".now").inner_text())[1])
    page.close()
    return frames / 5


command = [sys.executable, "-m", "experiments", "app", "--port", "0", "--no-open"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
    try:
        address, browser = (
            re.search(r"http://[\d.]+:\d+", server.stdout.readline())[0],
            driver.chromium.launch(executable_path=shutil.which("chromium")),
        )
        print(f"frames a second: {frames_a_second(browser, address):.0f}")
        page, waits = playing(browser, address), []
        for value in range(4, 13):
            expect(page.locator(".regime")).not_to_be_empty()
            waits.append(page.evaluate(SLIDE, value))
        print(f"ms from a slider to its ensemble: median {statistics.median(waits):.0f}, most {max(waits):.0f}")
        page.close()
        for _ in range(20):
            playing(browser, address).close()
        time.sleep(2)
        print(f"the server's load after 20 closed tabs: {psutil.Process(server.pid).cpu_percent(2):.0f}%")
        print(f"frames a second then: {frames_a_second(browser, address):.0f}")
    finally:
        server.kill()
