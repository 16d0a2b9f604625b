"""Hotspot counts against the minimum s, in epidemics and under uniform reporting."""

import numpy as np

import sim
from scenarios.kit import Study, averaged, lines, run_scenario


def hotspot_counts(settings: sim.Settings) -> dict[str, object]:
    """The counts of hotspots, indexed by truth (epidemic, then uniform), minimum and trial."""
    pairs = list(sim.sample_counts(settings))
    most = np.quantile(np.concatenate([[1], *(epidemic for epidemic, _ in pairs)]), 0.99)
    minimums = np.unique(np.linspace(1, max(most, 2), 12).round()).astype(int)
    counts = [[(near[:, None] >= minimums).sum(axis=0) for near in pair] for pair in pairs]
    return {"minimums": minimums, "counts": np.array(counts).transpose(1, 2, 0)}


def main(study: Study) -> None:
    graph = study.network("er:n=8000,degree=2", quick="er:n=1000,degree=2")
    settings = {"graph": graph, "component": "all", "alpha": 0.13, "q": 0.22, "f": 1, "radius": 3}
    (found,) = study.sweep(settings | {"trials": study.trials(2000)["trials"]}, {}, measure=hotspot_counts)

    rows = []
    for truth, by_minimum in zip(("epidemic", "uniform"), found["counts"], strict=True):
        for minimum, counts in zip(found["minimums"], by_minimum, strict=True):
            (mean,) = averaged(({"hotspots": count} for count in counts), [], ["hotspots"])
            rows.append({"truth": truth, "minimum": minimum, **mean, "sd": float(np.std(counts))})
    panels = study.panels()
    lines(
        panels[0],
        rows,
        "minimum",
        "hotspots",
        "truth",
        xlabel="minimum s, at radius 3",
        ylabel="hotspots (band: one sd)",
    )
    for truth in ("epidemic", "uniform"):
        x, mean, sd = np.array(
            [(row["minimum"], row["hotspots"], row["sd"]) for row in rows if row["truth"] == truth]
        ).T
        panels[0].fill_between(x, mean - sd, mean + sd, alpha=0.2)
    study.save(rows, panels, "Separability")


if __name__ == "__main__":
    run_scenario(main)
