"""Settings that are each fine alone, but cannot work together, and why."""

from collections.abc import Iterator

from sim.base.errors import flag
from sim.files.reports.epochs import span_of
from sim.links.losses import loss_spec
from sim.settings.fields import Fields, default_of
from sim.settings.kinds import RULE_SETTINGS, tests_taking

_WIDEST_SCORED = 100

# Why a test that does not take one of these cannot go on without it. Other such settings only get a note.
_CANNOT_BE_IGNORED = {
    "aggregation": "it needs exact sums, and only the tree gives those",
    "score": "it has a rule of its own",
    "calibration": "it sets no threshold from one",
    "null": "it does not redraw the reporters",
    "strata": "it does not redraw the reporters",
    "baseline": "it does not redraw the reporters",
}


def conflicts(settings: Fields) -> Iterator[str]:
    if [settings.graph, settings.nodes, *settings.reports].count("-") > 1:
        yield "standard input can supply only one file"
    if settings.burst and not settings.loss:
        yield "--burst says how losses cluster, so it needs --loss"
    if (settings.trace_nodes or settings.trace_phases) and not settings.trace:
        yield "--trace-nodes and --trace-phases limit a trace, so they need --trace"
    if settings.truth == "baseline-rates" and not (settings.rates_by or settings.baseline):
        yield "--truth baseline-rates needs --rates-by or --baseline, to name the number that rates follow"
    if settings.min_rate is not None and not settings.baseline:
        yield "--min-rate needs --baseline, to name the attribute that counts are divided by"
    yield from _of_routes(settings)
    yield from _of_changing_links(settings)
    yield from _of_test(settings)
    yield from _of_code(settings)
    yield from conflicts_of_discovery(settings)


def _of_routes(settings: Fields) -> Iterator[str]:
    if settings.mac and (settings.latency != default_of("latency") or settings.bandwidth):
        yield "--mac sets how long a frame takes, so it takes no --latency or --bandwidth; give --mac csma:rate=KBITS"
    if settings.tree == "etx" and (settings.reliable is False or settings.deadline is not None):
        yield "--tree etx makes nodes wait for a better parent, which --no-reliable and --deadline leave no time for"
    needs_tree = settings.discovery == "central" or settings.announce or settings.tree != "first"
    if needs_tree and settings.aggregation != "tree":
        yield f"--aggregation {settings.aggregation} has no tree, which --discovery central, --announce and --tree need"


def _of_changing_links(settings: Fields) -> Iterator[str]:
    if settings.link_times is not None:
        yield from _of_link_times(settings.link_times.split(","), settings)
    for name in ("contact_length", "round_length"):
        if (span := getattr(settings, name)) is not None:
            span_of(span, flag(name))  # which raises if it is misspelt
    if settings.changes_links and settings.aggregation != "tree":
        yield f"--aggregation {settings.aggregation} keeps the peers that it starts with, so its links cannot change"
    if not (settings.link_times or settings.mobility):
        return
    source = "--mobility" if settings.mobility else "--link-times"
    loss = loss_spec(settings.loss) if isinstance(settings.loss, str) else None
    if settings.missing_edges or settings.spurious_edges or (loss and loss.least):
        yield f"--missing-edges, --spurious-edges and a loss's least choose among fixed edges, which {source} lacks"
    if settings.mobility and ((loss and not loss.path_loss) or str(settings.latency).startswith("edge")):
        yield "links between moving nodes have no attributes for --loss or --latency; --loss distance follows them"


def _of_link_times(names: list[str], settings: Fields) -> Iterator[str]:
    if settings.mobility:
        yield "--link-times and --mobility each say when links are up; give one of them"
    if len(names) > 2 or not all(map(str.strip, names)):
        yield "--link-times takes a column of starts, and perhaps one of ends, as in --link-times start,end"
    if len(names) == 1 and settings.contact_length is None:
        yield "--link-times names no column of ends, so give --contact-length, such as the 20s between two scans"
    if len(names) == 2 and settings.contact_length is not None:
        yield "--contact-length is for contacts with no end, but --link-times names a column of ends"


def _of_test(settings: Fields) -> Iterator[str]:
    test, kind = settings.chosen_test, settings.kind
    reasons = dict(_CANNOT_BE_IGNORED)
    if settings.min_rate is not None:  # which uses it, whatever the test
        del reasons["baseline"]
    if kind.has_protocol:  # a baseline has no rule at all, so there these only get a note
        own_rule = (
            "it sizes neighbourhoods by --budget" if "budget" in kind.takes else "it has a rule of its own"
        )
        reasons |= dict.fromkeys(sorted(RULE_SETTINGS), own_rule)
    for name, why in reasons.items():
        if name not in kind.takes and getattr(settings, name) != default_of(name):
            yield f"the {test} test takes no {flag(name)}: {why}. {flag(name)} needs {tests_taking(name)}"
    if len(settings.nearest or ()) > 1 and not kind.tries_several_rules:
        yield "several values of --nearest need --test permutation or calibrated, which allow for the choice"
    if "redraws" in kind.takes and settings.redraws and 1 / (settings.redraws + 1) > settings.level:
        yield (
            f"with --redraws {settings.redraws} the p-value is at least {1 / (settings.redraws + 1):.3g}, so it "
            f"could never reach --level {settings.level:g}"
        )


def _of_code(settings: Fields) -> Iterator[str]:
    if settings.detector and settings.discovery == "central":
        yield "--discovery central leaves the counting to the sink, so --detector could not change it"
    if settings.score is None:
        return
    if settings.nearest or settings.min_reporters:
        yield "--score is a rule of its own, on distances up to --radius: it takes no --nearest or --min-reporters"
    if settings.discovery in ("reporters", "bounded"):
        yield f"--score needs the number of nodes at each distance, which --discovery {settings.discovery} leaves out"
    if (settings.radius or 0) > _WIDEST_SCORED:
        yield f"--score gets a count for each distance, so --radius cannot exceed {_WIDEST_SCORED}"


def conflicts_of_discovery(settings: Fields) -> Iterator[str]:
    nearest, mode, takes = settings.nearest, settings.discovery, settings.kind.takes
    if nearest and (settings.min_reporters or 0) > nearest[0]:
        yield "--min-reporters cannot exceed --nearest: no node could be a hotspot"
    uses_nearest_rule = nearest or ("nearest" in takes and "radius" not in takes)
    if mode == "reporters" and uses_nearest_rule:
        yield (
            "--discovery reporters cannot serve the nearest rule: a node must also hear of the silent nodes to "
            "know which are its nearest. Use --discovery bounded or full"
        )
    if mode == "bounded" and (settings.noise_prob or settings.corrupt_prob):
        yield (
            "--discovery bounded cannot be exact with wrong distances (--noise-prob, --corrupt-prob): it "
            "drops all but the truly nearest entries, and one that it dropped may seem nearer. "
            f"Use --discovery {'full' if nearest else 'reporters or full'}"
        )
    if mode == "central" and settings.corrupt_prob:
        yield "--discovery central sends no hop counts for --corrupt-prob to corrupt"
    if settings.measure_knowledge and (mode == "central" or (mode == "bounded" and not uses_nearest_rule)):
        yield f"under --discovery {mode} no node means to learn its whole ball, so --measure-knowledge cannot score it"
    knows_whole_neighbourhood = mode == "full" or (nearest and mode == "bounded")
    if "redraws" in takes and not knows_whole_neighbourhood:
        yield (
            f"the {settings.chosen_test} test needs more than --discovery {mode} gives: in a redraw any node may "
            "report, so a node must know its whole ball. Use --discovery full, or --discovery bounded with --nearest, "
            "or decide by --threshold or --test calibrated"
        )
