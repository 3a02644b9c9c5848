import gc
import importlib
import sys
import textwrap

import pytest
from hypothesis import settings

from wolbframe import plugins
from wolbframe.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As the command does, keep the collector from searching the libraries' objects again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `wolbframe` in an empty folder, and returns its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main(list(arguments))
        return code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a user's file into the folder that `command` runs in. A module is forgotten afterwards."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    paths = []

    def write(name, text):
        paths.append(path := tmp_path / name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        importlib.invalidate_caches()

    yield write
    for path in paths:
        if path.suffix == ".py":
            sys.modules.pop(path.stem, None)


@pytest.fixture
def no_figures(monkeypatch):
    """Spares a test of something else the seconds that a comparison's figures take."""
    monkeypatch.setattr("wolbframe.report.comparison._drawings", lambda _: ())


@pytest.fixture
def no_follow_on(monkeypatch):
    """Spares a test of something else the ten years for which each verified plan is followed."""
    monkeypatch.setattr("wolbframe.results.solve._lasting", lambda *_: {})


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a module as a package outside wolbframe would, for this process and those that it starts."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    modules = []

    def install(module, source, **groups):
        (site / f"{module}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        info = site / f"{module}-1.0.dist-info"
        info.mkdir(exist_ok=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        lines = [
            line
            for group, names in groups.items()
            for line in (f"[wolbframe.{group}]", *(f"{name} = {module}:{kind}" for name, kind in names.items()))
        ]
        (info / "entry_points.txt").write_text("\n".join(lines), encoding="utf-8")
        modules.append(module)
        importlib.invalidate_caches()
        plugins._entry_points.cache_clear()

    yield install
    plugins._entry_points.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)
