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
        """All but `per_node`, as `--json` prints it."""
        return shown_fields(self)

    def to_pandas(self, table: Literal["nodes", "phases"] = "nodes") -> "DataFrame":
        """The node table, or the cost by phase, as a DataFrame. This needs pandas."""
        import pandas as pd

        if table == "nodes":
            return pd.DataFrame(self.per_node).convert_dtypes()
        if table != "phases" or not self.cost:
            raise InputError("the tables are 'nodes' and, on the SimPy engine, 'phases'")
        return pd.DataFrame([{"phase": name, **asdict(cost)} for name, cost in self.cost.phases.items()])


@dataclass(frozen=True, kw_only=True)
class Result(RunRecord, _Tabular):
    """What `run` returns."""

    def _repr_html_(self) -> str:
        lines = [*findings(self), *circumstances(self)]
        return summary_html(f"Verdict: {self.verdict}", lines, cost_table(self.cost) if self.cost else [])


@dataclass(frozen=True, kw_only=True)
class SimulationResult(SimulationRecord, _Tabular):
    """What `simulate` returns."""

    def _repr_html_(self) -> str:
        return summary_html(self.machine, of_simulation(self), cost_table(self.cost))


@dataclass(frozen=True, kw_only=True)
class TrialsResult(TrialsRecord):
    """What `trials` returns."""

    def to_dict(self) -> dict[str, Any]:
        """As `trials --json` prints it."""
        return asdict(self) | {"notes": list(self.notes)}

    def _repr_html_(self) -> str:
        lines = [
            f"{self.nodes:,} nodes, {self.test} test, {self.engine} engine; {self.inconclusive:,} inconclusive."
        ]
        return summary_html(f"{self.trials:,} trials of each kind", lines, rate_table(self))
