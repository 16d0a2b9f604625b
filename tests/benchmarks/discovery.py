from tests.benchmarks.measure import ENRON_SNAPSHOT, hotspot_sim, report


def main():
    rule = ["--radius", 3, "--min-reporters", 3, "--threshold", 60]
    full, bounded = (
        hotspot_sim("run", *ENRON_SNAPSHOT, *rule, "--discovery", mode) for mode in ("full", "bounded")
    )
    report(
        "Enron, radius 3, full discovery", full.gigabytes, "GB", at_most=1.5, detail=f"{full.seconds:.1f} s"
    )
    many, few = (run.output["cost"]["phases"]["discovery"]["bytes"] for run in (full, bounded))
    report(
        "Discovery bytes, full over bounded", many / few, "times", at_least=100, detail=f"{many:,} / {few:,}"
    )
