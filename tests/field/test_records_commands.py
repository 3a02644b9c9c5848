import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import yaml

from wolbframe.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
RELEASES, TRAPS = (str(EXAMPLES / f"made_up_{name}.csv") for name in ("releases", "traps"))
FIT = ["fit", "--releases", RELEASES, "--traps", TRAPS, "--where", "status=OK", "site.hectares=12"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_evaluate_writes_its_folder_and_exits_0_on_a_schedule_that_fails(capsys):
    assert main(["evaluate", "site.hectares=12", RELEASES, "--count", "released", "out=run"]) == 0
    printed, saved = capsys.readouterr().out, result("run")
    assert "14,000 mosquitoes on 5 dates" in printed
    assert saved["message"] in printed
    assert (saved["format"], saved["strategy"], saved["status"]) == (1, "evaluate", "infeasible")
    assert [saved["details"][key] for key in ("days", "total", "establishes")] == [None, 14_000, False]
    assert Path("run/trajectory.csv").read_text().startswith("day,x,y,infected_share,date\n1,")
    assert "<img" in Path("run/report.html").read_text()
    assert main(["evaluate", RELEASES, "out=run"]) == 2


def test_the_printed_command_finishes_the_campaign_that_was_fitted(capsys):
    assert main([*FIT, "release.max_days=14", "out=it's a fit, é"]) == 0
    low, high = result("it's a fit, é")["details"]["wild_per_hectare_interval"]
    assert low < 4039 < high  # what the example was made with
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command[1:], "uncertainty.scenarios=64", "out=rest"]) == 0
    assert result("rest")["config"]["site"]["start_date"] == "2027-04-17"  # The last trap date is the 16th.

    assert main(["evaluate", "rest/schedules.csv", "--plan", "14", "--config", "rest/result.json", "out=again"]) == 0
    assert result("again")["details"]["days"] == 14

    # At the true density, the old releases fail and the two together succeed.
    plan = pd.read_csv("rest/schedules.csv").query("days == 14")[["date", "count"]]
    pd.concat([pd.read_csv(RELEASES, header=1, names=["date", "count"]), plan]).to_csv("all.csv", index=False)
    assert main(["evaluate", "all.csv", "site.hectares=12", "model.sigma=0.0012", "out=all"]) == 0
    assert 47 < result("all")["details"]["days"] <= 61


def test_fit_carries_the_users_search_settings_over():
    assert main([*FIT, "strategy=random", "seed=3", "out=run"]) == 0
    config = yaml.safe_load(Path("run/plan.yaml").read_text())
    assert (config["strategy"]["name"], config["seed"]) == ("random", 3)


def test_vary_may_be_repeated_and_warns_of_what_early_traps_cannot_show(capsys):
    assert main([*FIT, "--vary", "eta,sigma", "--vary", "nu", "out=run"]) == 0
    assert list(result("run")["details"]["parameters"]) == ["sigma", "eta", "nu"]
    assert "Warning: The data cannot determine model.eta" in capsys.readouterr().out


def test_each_file_takes_its_own_format_and_its_text_stays_text():
    Path("releases.csv").write_text("when;<b>n</b>\n01/03/2027;900,5\n08/03/2027;900\n")
    Path("traps.csv").write_text("on,f,m,hits\n03/05/2027,20,20,4\n03/12/2027,20,20,9\n")
    files = ["--releases", "releases.csv", "--date", "when", "--count", "<b>n</b>", "--traps", "traps.csv"]
    columns = ["--trap-date", "on", "--tested", "f,m", "--positive", "hits"]
    assert main(["fit", *files, *columns, "--date-order", "dmy", "--trap-date-order", "mdy", "out=run"]) == 0
    rows = pd.read_csv("run/fit.csv")[["date", "tested", "positive"]].to_numpy().tolist()
    assert rows == [["2027-03-05", 40, 4], ["2027-03-12", 40, 9]]
    page = Path("run/report.html").read_text()
    assert "&lt;b&gt;n" in page
    assert "<b>n" not in page


@pytest.mark.parametrize(
    ("row", "column"), [("-3,0", "column tested"), ("5,6", "column positive"), ("some,1", "column tested")]
)
def test_a_bad_cell_exits_2_with_its_place_and_leaves_no_folder(row, column, capsys):
    Path("bad.csv").write_text(f"date,tested,positive\n2027-03-05,9,1\n2027-03-12,{row}\n")
    assert main(["fit", "--releases", RELEASES, "--traps", "bad.csv", "out=run"]) == 2
    assert f"bad.csv, row 3, {column}" in capsys.readouterr().err
    assert not Path("run").exists()


def test_where_filters_each_file_that_has_the_column_and_says_when_that_is_one(capsys):
    releases, traps = (pd.read_csv(path, header=1).assign(Ward="A") for path in (RELEASES, TRAPS))
    pd.concat([releases, releases.assign(Ward="B", released=9000)]).to_csv("releases.csv", index=False)
    pd.concat([traps, traps.assign(Ward="B", positive=0)]).to_csv("traps.csv", index=False)
    both = ["fit", "--releases", "releases.csv", "--traps", "traps.csv", *FIT[5:]]
    assert main([*FIT, "out=alone"]) == main([*both, "--where", "Ward=A", "out=both"]) == 0
    assert result("both")["details"] == result("alone")["details"]
    printed = capsys.readouterr().out
    assert "--where status=OK filters only the other file" in printed
    assert "--where Ward=A filters only" not in printed

    assert main([*both, "--where", "Wart=A", "out=typo"]) == 2
    assert "no column of either file. Did you mean Ward?" in capsys.readouterr().err
    assert main(["evaluate", "releases.csv", "--where", "Ward!=A", "--where", "date<2027-03-09", "out=b"]) == 0
    assert result("b")["details"]["total"] == 18_000


def test_a_guess_is_printed_once_before_the_verdict_and_saved(capsys):
    Path("log.csv").write_text("day,released (netto)\n1,9000\n")
    assert main(["evaluate", "log.csv", "out=run"]) == 0
    printed = "".join(capsys.readouterr())
    assert printed.count("'netto'") == 1
    assert printed.index("'netto'") < printed.index(result("run")["message"])
    assert "'netto'" in " ".join(result("run")["read"][0])
