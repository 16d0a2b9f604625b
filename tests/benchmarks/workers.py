import tempfile

from scenarios.kit import sweep
from tests.benchmarks.engines import seconds
from tests.benchmarks.measure import report


def main():
    settings, vary = {"graph": "er:n=8000,degree=4", "threshold": 50}, {"radius": [1, 2, 3]}
    times = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            times.append(seconds(sweep, settings, vary, folder, repeats=44, workers=workers))
    detail = f"{times[0]:.0f} s against {times[1]:.0f} s"
    report("A sweep's rate, two workers over one", times[0] / times[1], "times", at_least=1.7, detail=detail)
