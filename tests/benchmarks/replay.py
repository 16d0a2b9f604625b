import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.benchmarks.measure import ENRON_SNAPSHOT, hotspot_sim, report
from tests.scenarios.conftest import OFFLINE

# Plays the first rounds, which are the busiest, and counts the frames.
FRAME_RATE = """() => new Promise((resolve) => {
  const start = performance.now();
  let frames = 0;
  const count = () => {
    const seconds = (performance.now() - start) / 1000;
    seconds < 3 ? (frames++, requestAnimationFrame(count)) : resolve(frames / seconds);
  };
  document.getElementById("speed").value = "0.25";
  replay.player.toggle();
  count();
})"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.html")
        hotspot_sim("run", *ENRON_SNAPSHOT, "--html", path)
        report("Replay page for Enron", path.stat().st_size / 1e6, "MB", at_most=10)
        hotspot_sim("run", "--graph", "geometric:n=2000,degree=8", "--html", path)
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=OFFLINE
            ).new_page()
            page.goto(path.as_uri())
            page.wait_for_selector("#now:not(:empty)")
            report(
                "Replay of 2,000 nodes, with no GPU",
                page.evaluate(FRAME_RATE),
                "frames a second",
                at_least=24,
            )
