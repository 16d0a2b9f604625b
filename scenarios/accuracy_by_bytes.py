"""Error against bytes for the lean test at several budgets, beside the other tests and discovery modes."""

import math
from typing import NamedTuple

from scenarios.kit import Study, lines, run_scenario


class Family(NamedTuple):
    """One line of the plot. It has a point for each of the `values` of the setting `varied`."""

    fixed: dict[str, object]
    varied: str
    values: list[int]


FAMILIES = {
    "lean, by budget": Family({"test": "lean"}, "budget", [0, 16, 48, 128, 384]),
    "permutation, by radius": Family({"test": "permutation"}, "radius", [1, 2, 3, 5]),
    "calibrated, by radius": Family({"test": "calibrated", "discovery": "reporters"}, "radius", [1, 2, 3, 5]),
    "calibrated, by nearest": Family({"test": "calibrated", "discovery": "bounded"}, "nearest", [4, 16, 64]),
    "all shipped to the sink": Family({"test": "calibrated", "discovery": "central"}, "radius", [5]),
}
OUTBREAKS = {
    "sparse random": ("er:n=3000,degree=2.5", {"alpha": 0.06, "q": 0.15, "f": 5}),
    "power law": ("powerlaw:n=3000", {"alpha": 0.06, "q": 0.15, "f": 5, "sources": 3}),
}


def main(study: Study) -> None:
    stand_ins = {
        name: {"graph": study.pick(spec, spec.replace("3000", "80"))} for name, (spec, _) in OUTBREAKS.items()
    }
    outbreaks = [outbreak for _, outbreak in OUTBREAKS.values()]
    networks = {
        name: given | outbreak
        for (name, given), outbreak in zip(study.networks(stand_ins).items(), outbreaks, strict=False)
    }
    protocols = {
        f"{name}: {value}": family.fixed | {family.varied: value}
        for name, family in FAMILIES.items()
        for value in study.pick(family.values, family.values[:1])
    }
    vary = {"network": networks, "protocol": protocols}
    # The engines give the same verdicts, so the quick one finds the errors and SimPy the bytes.
    errors = study.sweep(study.trials(500, calibration=400), vary)
    costs = study.sweep(study.trials(500, calibration=400) | {"trials": 1, "engine": "simpy"}, vary)
    rows = [
        error
        | {
            "family": error["protocol"].partition(":")[0],
            "bytes": cost["bytes"],
            "messages": cost["messages"],
        }
        for error, cost in zip(errors, costs, strict=True)
    ]

    panels = study.panels(1, len(networks))
    for axes, network in zip(panels, networks, strict=True):
        chosen = [row for row in rows if row["network"] == network]
        lines(axes, chosen, "bytes", "mean_error", "family", title=network, xscale="log", ylim=(0, 0.55))
        for row in chosen:
            place = (row["bytes"], row["mean_error"])
            offset = (-3, -13) if row["family"].startswith("lean") else (3, 6)
            axes.annotate(row["protocol"].split()[-1], place, offset, textcoords="offset points", fontsize=8)
        best = math.inf
        for row in sorted(chosen, key=lambda row: row["bytes"]):
            if row["mean_error"] < best:
                best = row["mean_error"]
                print(
                    f"{network}: cheapest with an error of {best:.3f}: {row['protocol']}, {row['bytes']:,.0f} bytes"
                )
    study.save(rows, panels, "Accuracy against bytes")


if __name__ == "__main__":
    run_scenario(main)
