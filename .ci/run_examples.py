"""Runs the examples of the README and the docs: each page from top to bottom, in a folder of its own.

It runs each Python block, and each line of a shell block that starts with `wolbframe` or `python examples/`. A block
that takes minutes, or needs the reader's own files, follows a comment that starts with `<!-- not run`. Pages that are
named as arguments are run alone.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(<!-- not run[^\n]*\n+)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
STARTS = ("wolbframe", "python examples/")


def commands_of(page: Path, folder: Path) -> list[list[str]]:
    """A page's examples, with what they need put into the folder. Its Python blocks share one script."""
    shutil.copytree(CHECKOUT / "examples", folder / "examples")
    blocks = [(kind, text) for skip, kind, text in BLOCK.findall(page.read_text(encoding="utf-8")) if not skip]
    lines = [line for kind, text in blocks if kind == "sh" for line in text.replace("\\\n", " ").splitlines()]
    commands = [["bash", "-c", line] for line in lines if line.startswith(STARTS)]
    if script := "\n".join(text for kind, text in blocks if kind == "python"):
        (folder / "page.py").write_text(script, encoding="utf-8")
        commands.append([sys.executable, "page.py"])
    return commands


def run_page(page: Path) -> list[int]:
    """Run a page's examples up to the first that fails, and return their exit codes."""
    codes = []
    with tempfile.TemporaryDirectory() as folder:
        for command in commands_of(page, Path(folder)):
            began = time.monotonic()
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            codes.append(done.returncode)
            print(f"{time.monotonic() - began:4.0f} s  {page.name}: {command[-1]}", flush=True)
            if done.returncode:
                print(f"FAILED with exit code {done.returncode}:\n{done.stdout}{done.stderr}", flush=True)
                break
    return codes


if __name__ == "__main__":
    pages = [Path(name) for name in sys.argv[1:]] or [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")  # Each page has one core.
    with ThreadPoolExecutor(2) as pool:
        codes = [code for page in pool.map(run_page, pages) for code in page]
    sys.exit("An example failed." if any(codes) else 0 if codes else "No example was found.")
