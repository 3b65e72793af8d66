"""Redraw the manual's figures, and rewrite the gallery from the studies' findings. This needs the `test` extra."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import attofox
from attofox import preset

FIGURES = Path(__file__).parent
DOCS = FIGURES.parent
DPI = 130
LINE_WIDTH = 120  # characters
PAGE_TIMEOUT = 90_000  # milliseconds; the page may have to compile its kernels first
GALLERY_INTRODUCTION = """# Studies

A study is a ready-made experiment. It gives a figure, a table, and findings that are computed from its results.
The findings below come from seed 1, as in:

```sh
attofox study conversion-cost --seed 1
```

All take `--set` and `--runs`. Some take a minute or more. Only those from `huffaker` to `sexes`
take patches, weather or actions, and only [some take types or sexes](types.md#what-each-verb-does). Their code is in
`experiments/studies/`, and shows how to use [the Python functions](python.md).
"""


def save_figure(name: str, result: attofox.Result) -> None:
    """Save a result's figure beside this script."""
    result.figure().savefig(FIGURES / f"{name}.png", dpi=DPI)


def draw_manual_figures() -> None:
    """Draw the figures of the README, the tutorial and the pages on the verbs."""
    save_figure("compare", attofox.compare("foxes", seed=1))
    save_figure("analyse", attofox.analyse(vary="C"))
    save_figure("exact", attofox.extinction(preset("small-patch", clock="continuous"), exact=True))
    save_figure("patches", attofox.compare("huffaker", runs=200, seed=1))
    lynx = preset("foxes", prey_name="hares", predator_name="lynx", area=2, spread_b=0.8, inheritance_predators=0.5)
    save_figure("types", attofox.compare(lynx, seed=1))
    save_figure("sources", attofox.extinction("bad-years", sources=True, seed=1))
    save_figure("mvp", attofox.mvp(seed=1))
    save_figure("sweep", attofox.sweep(vary=["K=200:2400:12", "C=1.5:24:12:log"], seed=1))
    save_figure("rare", attofox.extinction(preset("small-patch", area=8, horizon=10), rare=True, seed=1))
    save_figure("sensitivity", attofox.sensitivity("small-patch", vary=["r=0.3:0.7", "s=0.2:0.4"], seed=1))

    fit = attofox.fit(DOCS / "examples" / "census.csv", model="logistic", area=1, stochastic=True, seed=1)
    save_figure("fit", fit)
    schedule = {"time": 5, "every": 5}
    plans = {"nothing": [], "restock": [schedule | {"predators": 3}], "feed": [schedule | {"prey": 30}]}
    save_figure("plans", attofox.sweep(fit.scenario, horizon=100, weather_prey=0.2, plans=plans, runs=2000, seed=1))


def bullet(text: str) -> str:
    """Return a text as an item of a Markdown list."""
    return textwrap.fill(text, LINE_WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def write_gallery() -> None:
    """Run every study, save its figure, and write `studies.md` with its question and findings."""
    sections = [GALLERY_INTRODUCTION]
    for name, question in attofox.STUDIES.items():
        result = attofox.study(name, seed=1)
        save_figure(f"study-{name}", result)
        picture = f"![The {name} study](figures/study-{name}.png)"
        findings = "\n".join(bullet(finding) for finding in result.findings)
        sections.append(f"## {name}\n\n{question}\n\n{picture}\n\n{findings}\n")
    (DOCS / "studies.md").write_text("\n".join(sections))


def take_screenshot() -> None:
    """Start the live page, and save a picture of a run that still has ten foxes or more after 30 years."""
    from playwright.sync_api import expect, sync_playwright

    command = [sys.executable, "-m", "experiments", "app", "foxes", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            first_line = server.stdout.readline()
            address = re.search(r"http://[\d.]+:\d+", first_line).group()
            page.goto(address)
            expect(page.locator("#refining")).to_have_text("From 2,000 runs.", timeout=PAGE_TIMEOUT)
            now = page.locator(".now")
            while True:
                page.get_by_role("button", name="Play").click()
                expect(now).to_contain_text(re.compile(r"t = [34]\d"), timeout=PAGE_TIMEOUT)
                if re.search(r"and \d\d+ foxes", now.inner_text()):
                    break
                page.get_by_role("button", name="Pause").click()
                page.get_by_role("button", name="Reset").click()
            page.screenshot(path=FIGURES / "app.png")
        finally:
            server.kill()


if __name__ == "__main__":
    draw_manual_figures()
    write_gallery()
    take_screenshot()
