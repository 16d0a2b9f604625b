import json
from pathlib import Path

import pytest

import sim
from tests.support import ROOT, needs_data

GRID = "--graph grid:side=25 --q 0.6"


@needs_data
def test_mean_error_on_enron(enron):
    outbreak = {"alpha": 0.06, "q": 0.05, "f": 8, "sources": 10, "calibration_trials": 400}
    result = sim.trials(graph=enron, test="calibrated", radius=2, trials=200, match_count=True, **outbreak)
    assert result.mean_error.low <= 0.005


def test_calibrating_under_the_run_s_noise_keeps_false_alarms_down():
    clean = sim.Settings(
        graph="er:n=4000,degree=2", alpha=0.2, q=0.3, f=4 / 3, radius=2, calibration_trials=300, trials=100
    )
    noisy = clean.replace(noise_prob=0.3, noise_shift=2)
    tuned = sim.run(clean, test="calibrated", engine="array")
    stale = sim.trials(noisy, threshold=tuned.threshold, min_reporters=tuned.rule.min_reporters)
    assert stale.false_alarms.rate > 0.4
    assert sim.trials(noisy, test="calibrated").mean_error.rate < 0.08


def test_the_score_is_not_the_luck_of_the_trials_that_chose():
    # On a complete graph there is nothing to find, however many rules are tried.
    settings = sim.Settings(graph="er:n=60,degree=60", nearest=range(1, 40), alpha=0.5, calibration_trials=40)
    scores = [sim.calibrate(settings, seed=seed) for seed in range(10)]
    assert sum(score.misses.rate + score.false_alarms.rate for score in scores) / 20 == pytest.approx(
        0.5, abs=0.08
    )


def test_the_threshold_follows_the_count_and_gives_up_far_from_it(tmp_path):
    sim.calibrate(graph="grid:side=25", q=0.6, calibration_trials=200).save(tmp_path / "c.json")
    settings = sim.Settings(graph="grid:side=25", calibration=tmp_path / "c.json", engine="array")
    few, many, far = (sim.run(settings, reporters=range(count)) for count in (70, 115, 400))
    assert few.threshold < many.threshold
    assert (many.verdict, far.verdict) == ("epidemic", "inconclusive")


def test_real_reports_set_q_unless_it_is_given():
    settings = sim.Settings(
        graph="grid:side=25", reporters=range(120), test="calibrated", calibration_trials=40
    )
    assert sim.run(settings).details["outbreak"]["q"] == pytest.approx(0.78, abs=0.03)
    assert sim.run(settings, q=0.1).verdict == "inconclusive"


def test_a_saved_calibration_gives_the_same_run_and_only_where_it_applies(cli):
    made = cli(f"calibrate {GRID} --calibration-trials 60 --radius 2 --out c.json")
    assert made.status == 0
    assert "edges, 1 component" in made.err
    fresh = cli(f"run {GRID} --test calibrated --calibration-trials 60 --radius 2 --json")
    assert cli(f"run {GRID} --calibration c.json --json").records == fresh.records
    for flags, cause in [
        ("--graph grid:side=24", "another network"),
        ("--noise-prob 0.1", "other noise"),
        ("--radius 1", "contradicts"),
    ]:
        refused = cli(f"run {GRID} --calibration c.json {flags}")
        assert refused.status == 2
        assert cause in refused.err


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format_version": 2}, "format_version"), ({"curve": 3}, "damaged"), ({"format": 1}, "not a")],
)
def test_a_damaged_or_newer_calibration_is_refused(cli, change, cause):
    stored = json.loads((ROOT / "tests/stored/calibration-1.json").read_text())
    Path("c.json").write_text(json.dumps(stored | change))
    assert cause in cli(f"run {GRID} --calibration c.json").err


def test_format_version_1_still_opens(cli):
    result = cli(
        "run", *GRID.split(), "--calibration", ROOT / "tests/stored/calibration-1.json", "--json"
    ).records[0]
    assert (result["verdict"], result["rule"]["radius"]) == ("epidemic", 2)


def test_the_trials_command(cli):
    words = f"trials {GRID} --trials 20 --match-count --radius 1 --threshold 1000"
    rates = cli(words + " --json").records[0]
    assert (rates["misses"]["count"], rates["false_alarms"]["count"], rates["mean_error"]["rate"]) == (
        20,
        0,
        0.5,
    )
    assert rates["false_alarms"]["high"] == pytest.approx(1 - 0.025 ** (1 / 20))
    assert "0.8316 to 1.0000" in cli(words).out
