"""Runs the examples of the README and the docs: each page from top to bottom, in a folder of its own.

It runs each Python block, and each line of a shell block that starts with `wolbframe`. A block that takes minutes, or
needs the reader's own files, follows a comment that starts with `<!-- not run`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(<!-- not run[^\n]*\n+)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def run_page(page: Path, folder: Path) -> int:
    """Run a page's examples and return their number. Its Python blocks share one script."""
    shutil.copytree(CHECKOUT / "examples", folder / "examples")
    blocks = [(kind, text) for skip, kind, text in BLOCK.findall(page.read_text(encoding="utf-8")) if not skip]
    lines = [line for kind, text in blocks if kind == "sh" for line in text.replace("\\\n", " ").splitlines()]
    commands = [["bash", "-c", line] for line in lines if line.startswith("wolbframe")]
    if script := "\n".join(text for kind, text in blocks if kind == "python"):
        (folder / "page.py").write_text(script, encoding="utf-8")
        commands.append([sys.executable, "page.py"])
    for command in commands:
        print(f"{page.relative_to(CHECKOUT)}: {command[-1]}", flush=True)
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return len(commands)


if __name__ == "__main__":
    count = 0
    for page in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]:
        with tempfile.TemporaryDirectory() as folder:
            count += run_page(page, Path(folder))
    sys.exit(0 if count else "No example was found.")
