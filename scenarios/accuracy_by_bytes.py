"""Error against bytes for each discovery mode, rule and test: the cheapest way to a given error."""

import math
from typing import Any

from scenarios.kit import Study, run_scenario

RULES = [("radius", 1), ("radius", 2), ("radius", 3), ("nearest", 4), ("nearest", 16)]
PROTOCOLS = [("calibrated", "full"), ("calibrated", "reporters"), ("calibrated", "bounded"), ("calibrated", "central"),
             ("permutation", "full"), ("permutation", "bounded"), ("theory", "bounded")]  # fmt: skip


def choices(rules: list[tuple[str, int]]) -> dict[str, dict[str, Any]]:
    """Every combination that can work."""
    return {
        f"{test}, {mode}: {rule} {size}": {"test": test, "discovery": mode, rule: size}
        for test, mode in PROTOCOLS
        for rule, size in rules
        if (mode != "reporters" if rule == "nearest" else test == "calibrated" or mode == "full")
    }


def main(study: Study) -> None:
    settings = {
        "graph": study.network("er:n=3000,degree=6", quick="er:n=150,degree=6"),
        "alpha": 0.08,
        "q": 0.35,
        "f": 3,
    }
    vary = {"protocol": choices(study.pick(RULES, RULES[1::2]))}
    # The engines give the same verdicts, so the quick one finds the errors and SimPy the bytes.
    errors = study.sweep(settings | study.trials(500), vary)
    costs = study.sweep(settings | study.trials(500) | {"trials": study.pick(2, 1), "engine": "simpy"}, vary)
    rows = [
        error | {name: cost[name] for name in cost if name.startswith(("bytes", "messages"))}
        for error, cost in zip(errors, costs, strict=True)
    ]

    panels = study.panels(2)
    for axes, rule in zip(panels, ("radius", "nearest"), strict=True):
        for place, (test, mode) in enumerate(PROTOCOLS):
            chosen = [row for row in rows if row["protocol"].startswith(f"{test}, {mode}: {rule}")]
            bars = [
                [abs(row[f"mean_error_{end}"] - row["mean_error"]) for row in chosen]
                for end in ("low", "high")
            ]
            x, y = ([row[name] for row in chosen] for name in ("bytes", "mean_error"))
            axes.errorbar(
                x, y, bars, marker="os^DvPX"[place], capsize=2, label=f"{test}, {mode}" if chosen else None
            )
            for row in chosen:
                size = row["protocol"].split()[-1]
                axes.annotate(
                    size, (row["bytes"], row["mean_error"]), (4, 4), textcoords="offset points", fontsize=7
                )
        axes.set(title=f"by {rule}", xlabel="bytes", ylabel="mean error", xscale="log", ylim=(0, 0.55))
    study.save(rows, panels, "Accuracy against bytes")

    best = math.inf
    for row in sorted(rows, key=lambda row: row["bytes"]):
        if row["mean_error"] < best:
            best = row["mean_error"]
            print(
                f"Cheapest with an error of {best:.3f} or less: {row['protocol']}, {row['bytes']:,.0f} bytes"
            )


if __name__ == "__main__":
    run_scenario(main)
