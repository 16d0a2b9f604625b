"""What a run gives back, and its wording. `scenarios` may import only the names below."""

from sim.results.costs import Cost
from sim.results.epochs import MonitorSummary
from sim.results.rates import mean_columns, rate_of
from sim.results.records import Knowledge, mean_knowledge
from sim.results.spreads import spread_of, spreads_by_field
from sim.results.wording import (
    circumstances,
    cost_table,
    findings,
    of_simulation,
    of_unread_params,
    rate_table,
    warnings,
)

__all__ = [
    "Cost",
    "Knowledge",
    "MonitorSummary",
    "circumstances",
    "cost_table",
    "findings",
    "mean_columns",
    "mean_knowledge",
    "of_simulation",
    "of_unread_params",
    "rate_of",
    "rate_table",
    "spread_of",
    "spreads_by_field",
    "warnings",
]
