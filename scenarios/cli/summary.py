"""A result in words and tables."""

from rich import box
from rich.table import Table

from scenarios.cli.terminal import console, printable
from sim.result import Cost, PhaseCost, Result


def print_result(result: Result) -> None:
    screen = console()
    screen.print(f"Verdict: {result.verdict}", style="bold")
    for line in _findings(result):
        screen.print(printable(line))
    if result.cost:
        screen.print(_cost_table(result.cost))
        for line in _extremes(result.cost):
            screen.print(printable(line))


def _findings(result: Result) -> list[str]:
    rule = result.rule
    where = f"within {rule.radius} hop(s)" if rule.radius else f"among its {rule.nearest:,} nearest nodes"
    lines = [
        f"{result.hotspots:,} hotspots among {result.reporters:,} reporters; the threshold is {result.threshold:g}.",
        f"A hotspot is a reporter with at least {rule.min_reporters:,} other(s) {where}.",
        "",
        f"Network: {result.nodes:,} nodes, {result.edges:,} edges. "
        f"The sink, {result.sink}, heard from {result.nodes_counted:,}.",
    ]
    if result.left_out.nodes:
        lines.append(
            f"Left out: {result.left_out.nodes:,} nodes and {result.left_out.reporters:,} reporters "
            "outside the largest component (--component all keeps them)."
        )
    if result.truth:
        lines.append(f"Snapshot: simulated, {result.truth}, seed {result.seed}.")
    if result.reports:
        lines.append(f"Snapshot: {result.reports}")
    return lines


def _cost_table(cost: Cost) -> Table:
    table = Table("phase", box=box.SIMPLE)
    for heading in ("messages", "bytes", "rounds"):
        table.add_column(heading, justify="right")
    total = PhaseCost(cost.messages, cost.bytes, cost.rounds)
    for name, part in {**cost.phases, "total": total}.items():
        table.add_row(name, f"{part.messages:,}", f"{part.bytes:,}", f"{round(part.rounds, 1):,g}")
    return table


def _extremes(cost: Cost) -> list[str]:
    node, link = cost.busiest_node, cost.busiest_link
    if link is None:
        return []
    return [
        f"Largest message: {cost.largest_message:,} bytes. Largest table: {cost.most_remembered:,} nodes.",
        f"Busiest node: {node.node}, with {node.bytes:,} bytes in {node.messages:,} messages.",
        f"Busiest link: {link.sender} to {link.receiver}, with {link.bytes:,} bytes in {link.messages:,} messages.",
    ]
