"""What a scenario script works with: its options, the sweep runner, and somewhere to put a table and a plot."""

import argparse
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from scenarios.cli.flags import add_study_options, parse, with_code
from scenarios.cli.terminal import StatusLine, guarded, print_notes, warn
from scenarios.kit.placing import RADIO_RANGE, has_positions, write_positions
from scenarios.sweeps.cases import Axes, Case, cases_of, varied_names
from scenarios.sweeps.figures import new_figure, save_figure
from scenarios.sweeps.folder import open_folder
from scenarios.sweeps.inputs import network_files, networks_in, what_was_read
from scenarios.sweeps.measures import Measure, Row
from scenarios.sweeps.runner import (
    default_measure,
    fill,
    jobs_of,
    measure_name,
    note_settings,
    rows_of,
    write_table,
)
from sim import InputError
from sim.settings import merge, names_in

if TYPE_CHECKING:
    import matplotlib.axes

T = TypeVar("T")

_QUICK_TRIALS = 4
_QUICK_CALIBRATION_TRIALS = 20


class Study:
    """One run of a scenario. `graph` is the user's `--graph`, if any, and `quick` is `--quick`."""

    def __init__(self, name: str, options: argparse.Namespace) -> None:
        self.graph: str | None = options.graph
        self.quick: bool = options.quick
        self._name = name
        self._options = options
        self._shown_graph = ""  # how the plot's caption names the network
        self._cases: list[Case] = []  # all that were swept, which name the network if the script does not
        self._has_presets = False
        if self.graph:  # a file that is misread or unreadable should show before the long runs
            for settings in network_files(cases_of({**self._reading, "graph": self.graph}, {})):
                print_notes(what_was_read(settings))

    @property
    def _reading(self) -> dict[str, Any]:
        return {name: value for name, value in self._options.set if name in names_in("Network file")}

    def pick(self, full: T, quick: T) -> T:
        """`quick` under `--quick`, and otherwise `full`."""
        return quick if self.quick else full

    def network(self, stand_in: str, quick: str | None = None) -> str:
        """The user's network, or else a generated one, with a note that says so."""
        if self.graph:
            self._shown_graph = Path(self.graph).name
            return self.graph
        graph = self.pick(stand_in, quick or stand_in)
        self._shown_graph = f"generated stand-in {graph}"
        warn(f"note: no --graph was given, so this uses the {self._shown_graph}")
        return graph

    def placed_network(self, stand_in: str, quick: str | None = None) -> dict[str, Any]:
        """Like `network`, as settings for one whose nodes have positions, and so can move."""
        given = {**self._reading, "graph": self.network(stand_in, quick)}
        if has_positions(given):
            return given
        if self._reading:
            raise InputError(
                "nodes can move only if the file holds positions; add --set radio_range=DISTANCE"
            )
        path = self._options.out / f"{self._name}-positions.csv"
        write_positions(given, path)
        warn(
            f"note: {self._shown_graph} has no positions, so it is laid out as in {path}, and linked by distance"
        )
        self._shown_graph += ", laid out and linked by distance"
        return {"graph": str(path), "radio_range": RADIO_RANGE}

    def networks(self, stand_ins: Mapping[T, dict[str, Any]]) -> Mapping[T | str, dict[str, Any]]:
        """An axis of several generated networks, or of the user's alone."""
        if self.graph:
            self._shown_graph = Path(self.graph).name
            return {self._shown_graph: {"graph": self.graph}}
        self._shown_graph = "generated stand-ins"
        warn("note: no --graph was given, so this uses generated stand-ins")
        return dict(stand_ins.items())

    def preset(self, presets: Mapping[str, T]) -> T:
        """The one named by `--preset`, or else the first."""
        name = self._options.preset or next(iter(presets))
        self._has_presets = True
        if name not in presets:
            raise InputError(f"there is no preset {name!r}; the choices are {', '.join(presets)}")
        if self._options.preset:
            self._name += f"-{name}"
        return presets[name]

    def trials(self, full: int, calibration: int = 1000) -> dict[str, Any]:
        """The settings for error rates over count-matched trials; `--quick` and `--trials` change their number."""
        return {
            "trials": self._options.trials or self.pick(full, _QUICK_TRIALS),
            "calibration_trials": self.pick(calibration, _QUICK_CALIBRATION_TRIALS),
            "match_count": True,
        }

    def sweep(
        self, settings: Mapping[str, Any], vary: Axes, *, repeats: int = 1, measure: Measure | None = None
    ) -> list[Row]:
        """A row for each combination, as in a sweep's results.csv, or with what `measure(settings)` returns.

        Finished runs are stored beside the output, so an interrupted scenario resumes.
        """
        options = self._options
        overrides = dict(options.set)
        measure = measure or default_measure(settings, vary)
        if options.preset and not self._has_presets:
            raise InputError("this scenario has no presets")
        if clash := overrides.keys() & varied_names(vary):
            raise InputError(
                f"--set cannot change {min(clash)}, which this scenario varies; copy the script and edit it"
            )
        cases = cases_of(merge(settings, with_code(overrides)), vary, repeats, measure)
        self._cases += cases
        note_settings(cases, measure, only=overrides.keys())
        workers = options.workers
        if self.quick and not workers:
            workers = 0  # starting other processes would take longer than the runs
        folder = options.out / f"{self._name}-runs"
        name = measure_name(measure)
        jobs = jobs_of(cases, measure, name)
        with (
            open_folder(folder, cases, name, exclusive=False) as journal,
            StatusLine() as progress,
        ):
            fill(journal, jobs, workers, options.scheduler, progress)
            rows = rows_of(journal, jobs)
        for case, row in zip(cases, rows, strict=True):
            if row["error"]:
                raise InputError(f"the case {case.labels} failed: {row['error']}")
        return rows

    def panels(self, columns: int = 1, rows: int = 1, **options: object) -> list["matplotlib.axes.Axes"]:
        """The Matplotlib axes of a new figure, in a flat list. `options` go to `subplots`."""
        return new_figure(columns, rows, **options)

    def save(self, rows: Sequence[Row], panels: Any, title: str) -> None:
        """Writes NAME.csv, NAME.png and NAME.svg."""
        stem = self._options.out / self._name
        stem.parent.mkdir(parents=True, exist_ok=True)
        write_table(Path(f"{stem}.csv"), rows)
        network = self._shown_graph or networks_in(self._cases)
        save_figure(panels[0].figure, stem, title, network, "A quick run." if self.quick else "")
        print(f"Wrote {stem}.csv, .png and .svg")


def run_scenario(main: Callable[[Study], None]) -> NoReturn:
    """Parses the command line, calls `main`, and exits."""
    parser = argparse.ArgumentParser(description=inspect.getdoc(inspect.getmodule(main)), allow_abbrev=False)
    add_study_options(parser)
    options = parse(parser)
    sys.exit(guarded(lambda: conduct(main, options)))


def conduct(main: Callable[[Study], None], options: argparse.Namespace) -> int:
    """Calls a scenario's `main` with a `Study` named after its file, and returns the exit status."""
    main(Study(Path(inspect.getfile(main)).stem, options))
    return 0
