"""Plots of sweep rows, with confidence intervals."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from scenarios.sweeps.measures import Row
from sim import Epoch
from sim.results import mean_columns

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers differ too.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#333333", "#E69F00", "#56B4E9"]
_MARKERS = "os^DvPX"


def averaged(rows: Iterable[Row], by: Sequence[str], values: Sequence[str]) -> list[Row]:
    """One row for each combination of `by`, with each value's mean and its 95% interval in `_low` and `_high`."""
    return [
        dict(zip(by, key, strict=True))
        | {"repeats": len(group)}
        | {
            column: number
            for name in values
            for column, number in mean_columns(name, [row[name] for row in group]).items()
        }
        for key, group in _grouped(rows, by).items()
    ]


def lines(
    axes: Any,
    rows: Iterable[Row],
    x: str,
    y: str,
    by: str | None = None,
    *,
    dashed: bool = False,
    **labels: Any,
) -> None:
    """A line for each value of `by`, with bars from `y_low` to `y_high` where the rows have them.

    `dashed` lines are references, in the same colours and with no legend. `labels` go to `axes.set`.
    """
    for place, (key, group) in enumerate(_grouped(rows, [by] if by else []).items()):
        xs, ys = ([row[name] for row in group] for name in (x, y))
        colour = _COLOURS[place % len(_COLOURS)]
        if dashed:
            axes.plot(xs, ys, "--", color=colour, linewidth=1, marker="_", markersize=12)
            continue
        bars = [[abs(row.get(f"{y}_{end}", row[y]) - row[y]) for row in group] for end in ("low", "high")]
        style = {"color": colour, "marker": _MARKERS[place % len(_MARKERS)], "markersize": 4, "capsize": 2}
        axes.errorbar(
            xs, ys, bars, label=_label(key[0]) if by else None, linewidth=1.4, elinewidth=0.8, **style
        )
    if not dashed:
        axes.set(**{"xlabel": x.replace("_", " "), "ylabel": y.replace("_", " ")} | labels)


def _label(value: Any) -> str:
    """Matplotlib leaves a label that begins with an underscore out of the legend."""
    return "\u200b" * str(value).startswith("_") + str(value)


def new_figure(columns: int, rows: int, **options: Any) -> list[Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(7.6, 1.6 + 3.7 * columns), 0.9 + 3.2 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_prop_cycle(color=_COLOURS)
    return panels


def save_figure(figure: Any, stem: Path, title: str, caption: str) -> None:
    import matplotlib
    from matplotlib.text import Text
    from matplotlib.ticker import LogLocator, NullFormatter

    # One legend beside the panels covers no data.
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside right center", frameon=False, fontsize=9)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            low, high = axis.get_view_interval()
            if axis.get_scale() == "log":
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 120 * low else (1,)))
                axis.set_major_formatter(_short)
                axis.set_minor_formatter(NullFormatter())
    figure.suptitle(title, fontweight="bold")
    bars = " Bars are 95% intervals." if any(axes.containers for axes in figure.axes) else ""
    figure.supxlabel(f"Network: {caption}.{bars}", fontsize=8, color="#555555", parse_math=False)
    # The caption names the user's file, which may also stand in titles and legends, and is no formula.
    formulas = "$" not in caption
    for text in () if formulas else figure.findobj(Text):
        text.set_parse_math(False)
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": "hotspot-sim", "text.parse_math": formulas}
    ):
        figure.savefig(f"{stem}.png", dpi=110)
        figure.savefig(f"{stem}.svg", metadata={"Date": None})


def plot_monitor(epochs: Sequence[Epoch], threshold: float, path: Path) -> None:
    reports, evidence = new_figure(1, 2, sharex=True)
    numbers, alarms = [epoch.epoch for epoch in epochs], [epoch for epoch in epochs if epoch.alarm]
    reports.step(numbers, [epoch.reports for epoch in epochs], where="mid")
    reports.set(ylabel="reports", ylim=(0, None))
    evidence.plot(numbers, [max(epoch.evidence, 0.01) for epoch in epochs], color=_COLOURS[1])
    evidence.plot([epoch.epoch for epoch in alarms], [epoch.evidence for epoch in alarms], "k^")
    evidence.axhline(threshold, color="#555555", linestyle="--")
    evidence.set(xlabel=f"epochs from {epochs[0].start}", ylabel="evidence (dashed: alarm)", yscale="log")
    title = f"First alarm in epoch {alarms[0].epoch}" if alarms else "No alarm"
    reports.figure.suptitle(title, fontweight="bold")
    reports.figure.savefig(path, dpi=110)


def _short(value: float, place: int) -> str:
    scale, suffix = next((pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if value >= pair[0]), (1, ""))
    return f"{value / scale:g}{suffix}"


def _grouped(rows: Iterable[Row], by: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in by), []).append(row)
    return groups
