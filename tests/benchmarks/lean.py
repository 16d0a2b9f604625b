"""The lean and the multiscale test's costs, beside the default's."""

from tests.benchmarks.lean_accuracy import CASES, flags_of
from tests.benchmarks.measure import hotspot_sim, report


def main():
    for name, most in (("Enron", 50), ("Internet AS", 20), ("Random", 5)):
        lean, degree = (
            hotspot_sim("run", *flags_of(CASES[name]), "--test", "lean", "--null", null)
            for null in ("uniform", "degree")
        )
        cost = lean.output["cost"]
        report(f"{name}, lean", cost["bytes"] / 1e6, "MB", at_most=most, detail=f"{cost['rounds']} rounds")
        report("  with --null degree", degree.output["cost"]["bytes"] / cost["bytes"], "times", at_most=2)
        report("  largest message", cost["largest_message"], "bytes", at_most=1024)
        multiscale = hotspot_sim("run", *flags_of(CASES[name]), "--test", "multiscale").output["cost"]
        report("  the multiscale test", multiscale["bytes"] / 1e6, "MB", at_most=10)
        default = hotspot_sim("run", *flags_of(CASES[name]))
        report("  the default test", default.output["cost"]["bytes"] / 1e6, "MB")
        if name == "Enron":
            detail = f"{lean.seconds:.1f} s against {default.seconds:.1f} s"
            report(
                "  time over the default's", lean.seconds / default.seconds, "times", at_most=1, detail=detail
            )
    demo = [hotspot_sim("run", "--test", test).output["cost"]["bytes"] for test in ("multiscale", "lean")]
    report("The demo's bytes, multiscale over lean", demo[0] / demo[1], "times", at_most=1.3)
    large = hotspot_sim(
        "run", *flags_of(("er:n=80000,degree=2", *CASES["Random"][1:])), "--test", "lean"
    ).output["cost"]
    report("Bytes at ten times the nodes", large["bytes"] / cost["bytes"], "times", at_most=12)
    report("  largest message", large["largest_message"], "bytes", at_most=1024)
