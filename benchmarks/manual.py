"""Every command in the README and the tutorial, as its first user waits for it: `python benchmarks/manual.py`.

The commands run in the order of their pages, each with no kernel on the disk. The manual must warn of any that takes
more than half a minute.
"""

import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from commands import ROOT, forget_kernels, python
from reporting import report

PAGES = ("README.md", "docs/tutorial.md")
NEEDS_A_WARNING = 30  # seconds


def commands_on(page: str) -> Iterator[list[str]]:
    """Yield the words that follow `attofox` in each line of a page's shell blocks."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for block in re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        for arguments in re.findall(r"(?:^|/)attofox (.*)", block, re.MULTILINE):
            yield shlex.split(arguments, comments=True)


def time_page(folder: Path, page: str) -> None:
    """Report each command's time, over that of Numba's import just before and after it."""
    for words in commands_on(page):
        redirected_to = None
        if ">" in words:
            *words, _, redirected_to = words
        forget_kernels(folder)
        before = python(folder, "-c", "import numba")
        command = python(folder, "-m", "experiments", *words)
        after = python(folder, "-c", "import numba")
        if redirected_to:
            (folder / redirected_to).write_bytes(command.printed)

        line = " ".join(words)
        detail = f"{command.seconds:.1f} s"
        if command.seconds > NEEDS_A_WARNING:
            detail += ": the manual must warn of this"
        ratio = 2 * command.seconds / (before.seconds + after.seconds)
        report(line[:52], ratio, "none", detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(ROOT / "docs" / "examples", Path(scratch, "docs", "examples"))
        # An install leaves the bytecode of every library on the disk. This command writes nearly all of it.
        python(Path(scratch), "-m", "experiments", "compare", "--engine", "mesa", "--runs", "2")
        for name in PAGES:
            time_page(Path(scratch), name)
