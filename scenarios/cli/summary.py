"""A result in words and tables."""

from scenarios.cli.terminal import console, print_table, printable
from sim.results.result import Cost, Result
from sim.results.wording import circumstances, cost_table, findings


def print_result(result: Result) -> None:
    screen = console()
    screen.print(f"Verdict: {result.verdict}", style="bold")
    for line in [*findings(result), "", *circumstances(result)]:
        screen.print(printable(line))
    if result.cost:
        print_table(cost_table(result.cost))
        for line in _extremes(result.cost):
            screen.print(printable(line))


def _extremes(cost: Cost) -> list[str]:
    node, link = cost.busiest_node, cost.busiest_link
    if link is None:
        return []
    lines = [
        f"Largest message: {cost.largest_message:,} bytes. Largest table: {cost.most_remembered:,} nodes.",
        f"Busiest node: {node.node}, with {node.bytes:,} bytes in {node.messages:,} messages.",
        f"Busiest link: {link.sender} to {link.receiver}, with {link.bytes:,} bytes in {link.messages:,} messages.",
    ]
    fate = cost.delivery
    if fate.dropped or fate.duplicated or fate.in_flight:
        lines.append(
            f"Dropped: {fate.dropped:,}. Duplicated: {fate.duplicated:,}. In flight at the end: {fate.in_flight:,}. "
            f"Trees built: {cost.waves}."
        )
    if cost.radio:
        lines.append(
            f"By broadcast radio: {cost.radio.transmissions:,} transmissions, {cost.radio.bytes:,} bytes."
        )
    return [*lines, f"Energy: {cost.energy / 1000:,.1f} mJ."]
