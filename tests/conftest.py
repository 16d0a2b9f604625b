import json
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from scenarios.cli.main import main
from sim import Settings
from sim.settings import network_for
from tests.support import ENRON

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def enron():
    return network_for(Settings(graph=ENRON))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "sim.base.code._loaded", {}
    )  # or code would keep a command's name for it in later tests

    def call(*words):
        words = words[0].split() if len(words) == 1 else list(map(str, words))
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        records = [json.loads(line) for line in out.splitlines()] if "--json" in words else None
        return SimpleNamespace(status=status, out=out, err=err, records=records)

    return call
