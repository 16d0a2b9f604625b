"""gamma(K), the share of infected nodes whose K nearest are infected too, beside the closed forms."""

import sim
from scenarios.kit import Study, averaged, lines, run_scenario


def gammas(settings: sim.Settings) -> dict[str, object]:
    return {"simulated": sim.gamma(settings, gamma="simulated"), "closed_form": sim.gamma(settings)[0]}


def main(study: Study) -> None:
    networks = {
        "grid": {"graph": study.pick("grid:side=160", "grid:side=30"), "gamma": "grid"},
        "binary tree": {"graph": study.pick("tree:n=26000", "tree:n=900"), "gamma": "tree"},
        "network": {"graph": study.network("powerlaw:n=26000,exponent=2.2", quick="powerlaw:n=900")},
    }
    found = study.sweep(
        {"alpha": 0.06, "nearest": 12, "trials": study.trials(2000)["trials"]},
        {"network": networks},
        measure=gammas,
    )

    rows = []
    for row in found:
        samples = (
            {"K": k, "gamma": value} for values in row["simulated"] for k, value in enumerate(values, start=1)
        )
        for mean in averaged(samples, ["K"], ["gamma"]):
            closed = row["closed_form"][mean["K"] - 1] if row["network"] != "network" else None
            rows.append({"network": row["network"], **mean, "closed_form": closed})
    panels = study.panels()
    lines(panels[0], rows, "K", "gamma", "network", ylabel="gamma(K) (dashed: closed form)", yscale="log")
    lines(panels[0], [row for row in rows if row["closed_form"]], "K", "closed_form", "network", dashed=True)
    study.save(rows, panels, "The interior of an epidemic")


if __name__ == "__main__":
    run_scenario(main)
