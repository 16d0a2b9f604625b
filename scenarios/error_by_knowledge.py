"""Error against how wrong the nodes' knowledge of their neighbourhoods is measured to be, for every kind of noise."""

from typing import Any

from scenarios.kit import Study, averaged, lines, run_scenario

KINDS: dict[str, list[dict[str, Any]]] = {
    "distance noise": [{"noise_prob": chance, "noise_shift": 2} for chance in (0, 0.3, 0.6, 1)],
    "corruption": [{"corrupt_prob": chance, "noise_shift": 2} for chance in (0.1, 0.5, 1)],
    "missing edges": [{"missing_edges": share} for share in (0.2, 0.5, 0.7)],
    "spurious edges": [{"spurious_edges": share} for share in (0.05, 0.3, 1)],
    "loss, best effort": [{"loss": chance, "reliable": False} for chance in (0.05, 0.15, 0.3)],
    "crashes": [{"crash_fraction": share} for share in (0.1, 0.3, 0.5)],
    "movement": [{"mobility": f"walk:speed={speed}"} for speed in (0.02, 0.1, 0.3)],
}
NETWORKS = 5  # each has its own draw of the noise


def wrongness(row: dict[str, Any]) -> float:
    """One less the harmonic mean of precision and recall."""
    precision, recall = row["knowledge_precision"] or 0, row["knowledge_recall"] or 0
    return 1 - 2 * precision * recall / (precision + recall) if recall else 1


def main(study: Study) -> None:
    network = study.placed_network("geometric:n=120,degree=10", quick="geometric:n=16,degree=8")
    settings = network | {
        "alpha": 0.2,
        "q": 0.5,
        "f": 1,
        "radius": 2,
        "redraws": 39,
        "measure_knowledge": True,
    }
    # With no minimum coverage the sink always answers, so the error shows what the wrong knowledge does.
    settings |= {"min_coverage": 0, "trials": study.trials(20)["trials"], "match_count": True}
    cases = {
        f"{kind}: {level}": noise
        for kind, levels in KINDS.items()
        for level, noise in enumerate(study.pick(levels, levels[:1]))
    }
    runs = study.sweep(settings, {"case": cases}, repeats=study.pick(NETWORKS, 1))
    each = [run | {"kind": run["case"].partition(":")[0], "wrongness": wrongness(run)} for run in runs]
    rows = averaged(each, ["kind", "case"], ["wrongness", "mean_error", "false_alarms", "coverage"])

    # Loss and crashes also keep nodes from being counted, which the second panel shows.
    panels = study.panels(2)
    for axes, measure in zip(panels, ("mean_error", "coverage"), strict=True):
        lines(axes, rows, "wrongness", measure, "kind", xlabel="wrongness of knowledge: 1 - F-score")
    study.save(rows, panels, "Error against measured wrongness of knowledge")


if __name__ == "__main__":
    run_scenario(main)
