import warnings
from pathlib import Path

import pytest
from rich.progress import Progress

from wolbframe.report.console import console, plain_text

NAME = "a\x1b[2J\x1b]0;title\x07\r\x9bé"
SHOWN = r"a\x1b[2J\x1b]0;title\x07\r\x9bé"


@pytest.mark.parametrize(
    "arguments", [["evaluate", f"{NAME}.csv"], ["compare", NAME], ["--config", NAME], ["budget=30", f"out={NAME}"]]
)
def test_no_command_passes_on_the_codes_in_a_name(command, arguments):
    Path(f"{NAME}.csv").write_text("day,count\n1,5000\n")
    assert SHOWN in command(*arguments)[1]


@pytest.mark.filterwarnings("always")
def test_rich_still_styles_while_warnings_and_its_own_text_stay_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with plain_text():
        warnings.warn(NAME, stacklevel=1)
        console().print(f"[red]{NAME}", style="bold")
    assert capsys.readouterr() == (f"\x1b[1m[red]{SHOWN}\x1b[0m\n", f"Warning: {SHOWN}\n")


def test_a_bar_is_still_drawn_while_a_job_prints_under_it(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with plain_text(), Progress(auto_refresh=False) as bar, plain_text():
        bar.add_task("")
        print(NAME)
        bar.refresh()
    printed = capsys.readouterr().out
    assert SHOWN in printed
    assert ("\x1b[2K" in printed, r"\x1b[2K" in printed) == (True, False)
