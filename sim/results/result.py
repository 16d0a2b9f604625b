"""The results as users get them: records that can turn into JSON, tables and notebook cells."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from sim.base.errors import InputError
from sim.base.output import shown_fields
from sim.results.costs import Cost
from sim.results.notebook import summary_html
from sim.results.records import Columns, RunRecord, SimulationRecord, TrialsRecord
from sim.results.wording import circumstances, cost_table, findings, of_simulation, rate_table

if TYPE_CHECKING:
    from pandas import DataFrame


class _Tabular:
    cost: Cost | None
    per_node: Columns

    def to_dict(self) -> dict[str, Any]:
        """Returns every attribute but `per_node` as plain data, which is the object that `--json` prints."""
        return shown_fields(self)

    def to_pandas(self, table: Literal["nodes", "phases"] = "nodes") -> "DataFrame":
        """Gives one of the result's tables to pandas, which you must have installed.

        Args:
            table: `"nodes"` for `per_node`, or `"phases"` for the messages, bytes and rounds of each phase.

        Returns:
            A DataFrame with a row for each node, or for each phase.

        Raises:
            InputError: For any other name, or for `"phases"` on the array engine, which has no costs.
        """
        import pandas as pd

        if table == "nodes":
            return pd.DataFrame(self.per_node).convert_dtypes()
        if table != "phases" or not self.cost:
            raise InputError("the tables are 'nodes' and, on the SimPy engine, 'phases'")
        return pd.DataFrame([{"phase": name, **asdict(cost)} for name, cost in self.cost.phases.items()])


@dataclass(frozen=True, kw_only=True)
class Result(RunRecord, _Tabular):
    """The verdict of one run of the detector, what it cost, and what happened at each node.

    `sim.run` returns it. Attributes are named like the keys of `run --json`, and docs/output.md describes the
    records within them. A notebook shows it as a summary.

    Attributes:
        verdict: `"epidemic"`, `"uniform"` or `"inconclusive"`.
        reason: Why it is inconclusive, or else None.
        p_value, threshold: What decided it. Each is None where the test has none.
        hotspots, reporters, nodes_counted: The counts that reached the sink.
        complete: True only if the sink can tell that no node or message is missing, and no link has changed.
        estimate: True if the counts come from multipath or gossip aggregation, and are not exact.
        test, details: The test's name, and a dict of its particulars.
        rule: The `radius` or `nearest`, and the `min_reporters`, behind `hotspots`.
        strongest: Up to ten hotspots, each with its `node` and `reporters_near`.
        where: The clusters that the multiscale or the lean test found, strongest first; under other tests, None.
            Each has a `node`, `radius`, `reporters`, `expected` and `p_value`.
        cost: The `messages`, `bytes`, `rounds` and `energy`, with the first three also by name in `phases`.
            It is None on the array engine.
        per_node: The node table, as a dict from each column's name to a list with a cell for each node.
        notes: What was read, dropped or changed on the way in, and any setting that had no effect.
        nodes, edges, left_out: The size of the simulated network, and the `nodes` and `reporters` outside it.
        sink, seed: The label of the node that decided, and the run's seed.
        truth, reports: The kind of snapshot if it was simulated, and the file of reports if there was one.
        perfect_links: The figures of the same run without faults. It is None unless messages could be lost or
            duplicated, or the counts are estimates.
        trouble: If the verdict is not complete, what stood in its way.
        waiting: If the run stalled or ran out of time, which nodes were waiting for which.
        link_changes: How many links came or went before the verdict.
        knowledge: Under `measure_knowledge`, the `precision`, `recall` and `distance_error` of what nodes perceive.

    Example:
        >>> import sim
        >>> result = sim.run(graph="path:n=9", reporters=[0, 1, 2, 7], radius=1, threshold=2)
        >>> result.per_node["hotspot"]
        [1, 1, 1, 0, 0, 0, 0, 0, 0]
        >>> result.cost.phases["discovery"].messages
        16
        >>> result.to_dict()["rule"]
        {'radius': 1, 'nearest': None, 'min_reporters': 1}
    """

    def _repr_html_(self) -> str:
        lines = [*findings(self), *circumstances(self)]
        return summary_html(f"Verdict: {self.verdict}", lines, cost_table(self.cost) if self.cost else [])


@dataclass(frozen=True, kw_only=True)
class SimulationResult(SimulationRecord, _Tabular):
    """What your protocol gave at each node, and what that cost.

    `sim.simulate` returns it. Attributes are named like the keys of `simulate --json`, which are in docs/output.md.

    Attributes:
        outputs: By label, the last `Output` of each node that gave one, even if it then crashed.
        finished: False if the time limit or a violation cut the run short.
        properties: The names of the properties in `always` and `eventually`.
        violation: The `time`, `message` and `kind` of the first property that did not hold, or None.
        down: The labels of the nodes that were down at the end.
        cost: As in a `Result`, with your messages' phases. Its `rounds` is the time of the last arrival or
            output, or the time at which the run was cut short.
        per_node: The node table by column: `node`, `address`, `reporting`, `output`, the load and `energy`.
        undelivered: How many messages reliable delivery had abandoned at the end, once for each receiver.
        unread_params: The names in `params` that no node read.
        link_changes: How many links came or went before the end.
        notes: What was read, dropped or changed on the way in, and any setting that had no effect.
        nodes, edges, left_out: The size of the simulated network, and the `nodes` and `reporters` outside it.
        machine, sink, seed: The machine's name, the sink's label or None, and the run's seed.

    Example:
        >>> import sim
        >>> from protocol import Output
        >>> class Degree:
        ...     def __init__(self, me):
        ...         self.me = me
        ...     def start(self):
        ...         return [Output(len(self.me.neighbours))]
        >>> result = sim.simulate(Degree, graph="path:n=3", crash="2@0")
        >>> result.outputs, result.down
        ({'0': 1, '1': 2}, ('2',))
    """

    def _repr_html_(self) -> str:
        return summary_html(self.machine, of_simulation(self), cost_table(self.cost))


@dataclass(frozen=True, kw_only=True)
class TrialsResult(TrialsRecord):
    """How often a test was wrong on simulated snapshots.

    `sim.trials` returns it. Each error rate has a `count`, a `total`, their ratio `rate`, and `low` and `high`,
    the ends of its 95% Clopper-Pearson interval.

    Attributes:
        false_alarms: The rate of the verdict epidemic, among snapshots without one.
        misses: The rate of any other verdict, inconclusive too, among epidemics.
        mean_error: The rate of both errors, among all snapshots.
        trials: How many snapshots there were of each kind.
        inconclusive, reason: How many verdicts were inconclusive, and the commonest reason.
        rule: What made a hotspot. It is None for a baseline, or if the test chooses anew for each snapshot.
        cost: A dict of a run's mean `messages`, `bytes` and `rounds`, with 95% intervals in `bytes_low`,
            `bytes_high` and so on. It is None on the array engine.
        coverage: The mean share of the nodes that were counted. It is None on the array engine.
        knowledge: Under `measure_knowledge`, the mean of each figure over all runs.
        test, engine, nodes, edges, seed, notes: What was run.

    Example:
        No rule on 100 nodes can find more than 100 hotspots, so this one misses every epidemic:

        >>> import sim
        >>> rates = sim.trials(graph="grid:side=10", threshold=100, trials=10)
        >>> rates.false_alarms.rate, rates.misses.rate
        (0.0, 1.0)
        >>> print(rates.mean_error)
        0.500 [0.272, 0.728], 10 of 20
    """

    def to_dict(self) -> dict[str, Any]:
        """Returns every attribute as plain data, which is the object that `trials --json` prints."""
        return asdict(self) | {"notes": list(self.notes)}

    def _repr_html_(self) -> str:
        lines = [
            f"{self.nodes:,} nodes, {self.test} test, {self.engine} engine; {self.inconclusive:,} inconclusive."
        ]
        return summary_html(f"{self.trials:,} trials of each kind", lines, rate_table(self))
