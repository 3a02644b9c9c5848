"""Checks that each link in a Markdown page leads to a file and a heading, and that the README lists every page."""

import re
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
CODE = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)")


def prose(page: Path) -> str:
    return CODE.sub("", page.read_text(encoding="utf-8"))


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


if __name__ == "__main__":
    faults = []
    for name in subprocess.check_output(["git", "ls-files", "*.md"], cwd=CHECKOUT, text=True).splitlines():
        page = CHECKOUT / name
        for path, anchor in LINK.findall(prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                faults.append(f"{name}: dead link to {path}#{anchor}".rstrip("#"))
        if name.startswith("docs/") and f"]({name})" not in prose(CHECKOUT / "README.md"):
            faults.append(f"README.md does not list {name}")
    sys.exit("\n".join(faults) or 0)
