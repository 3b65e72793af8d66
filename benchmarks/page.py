"""The live page in headless Chromium: `python benchmarks/page.py`, with the `test` extra installed."""

import re
import shutil
import statistics
import subprocess
import sys
import time

import psutil
from playwright.sync_api import Browser, Page, expect, sync_playwright

TIMEOUT = 90_000  # milliseconds; the page may have to compile a kernel first

# This moves the slider of C, and returns the milliseconds until the page shows a risk for the new value.
SLIDE = """async (value) => {
  const slider = document.getElementById("slider-C");
  const risk = document.getElementById("risk-figure");
  const began = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  do await new Promise(requestAnimationFrame); while (document.body.classList.contains("busy") || !risk.textContent);
  return performance.now() - began;
}"""


def open_page(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(address)
    expect(page.get_by_role("button", name="Play")).to_be_enabled(timeout=TIMEOUT)
    return page


def seconds_to_play(browser: Browser, address: str) -> float:
    """Return how long the default scenario's 1000 steps take at the top speed, from the moment the page is ready."""
    page = open_page(browser, address)
    page.get_by_role("slider", name="Speed").press("End")
    began = time.perf_counter()
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('.now').textContent.includes('t = 1000:')", timeout=TIMEOUT)
    seconds = time.perf_counter() - began
    page.close()
    return seconds


def measure(browser: Browser, address: str, server: psutil.Process) -> None:
    page = open_page(browser, address)
    expect(page.locator("#refining")).to_have_text("From 2,000 runs.", timeout=TIMEOUT)
    waits = [page.evaluate(SLIDE, value) for value in range(4, 13)]
    print(f"ms from a slider to its first risk: median {statistics.median(waits):.0f}, most {max(waits):.0f}")
    page.close()

    seconds = [seconds_to_play(browser, address) for _ in range(3)]
    print(f"seconds for 1000 steps at the top speed: median {statistics.median(seconds):.1f}, most {max(seconds):.1f}")

    for _ in range(20):
        page = open_page(browser, address)
        page.get_by_role("button", name="Play").click()
        page.close()
    time.sleep(2)
    print(f"the server's load after 20 closed tabs: {server.cpu_percent(2):.0f}%")
    print(f"seconds for 1000 steps then: {seconds_to_play(browser, address):.1f}")


if __name__ == "__main__":
    command = [sys.executable, "-m", "experiments", "app", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process, sync_playwright() as driver:
        try:
            url = re.search(r"http://[\d.]+:\d+", process.stdout.readline())[0]
            measure(driver.chromium.launch(executable_path=shutil.which("chromium")), url, psutil.Process(process.pid))
        finally:
            process.kill()
