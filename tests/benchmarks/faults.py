from tests.benchmarks.measure import ENRON_SNAPSHOT, hotspot_sim, report

NETWORKS = {
    "Enron": ENRON_SNAPSHOT,
    "G(8000, 2/N)": [],
    "90 by 90 grid": ["--graph", "grid:side=90"],
    "Path of 2,000": ["--graph", "tree:n=2000,branching=1"],
}


def main():
    for name, network in NETWORKS.items():
        result = hotspot_sim("run", *network, "--radius", 2, "--threshold", 60, "--loss", 0.1).output
        ideal, cost = result["perfect_links"], result["cost"]
        detail = f"{cost['rounds']:g} rounds against {ideal['rounds']:g}"
        assert result["hotspots"] == ideal["hotspots"]
        report(
            f"{name}, messages at 10% loss",
            cost["messages"] / ideal["messages"],
            "times",
            at_most=3,
            detail=detail,
        )
