"""What a search of faults gives back, and its wording."""

from dataclasses import dataclass, field, replace
from typing import Any

from sim.base.errors import counted
from sim.base.output import shown_fields


@dataclass(frozen=True, kw_only=True)
class Failure:
    message: str
    time: float
    kind: str  # always, eventually, or error if a machine raised one
    faults: tuple[str, ...]  # those that were drawn and are still needed
    command: str  # which replays it
    settings: Any = field(repr=False)  # a `Settings`, with which `simulate` does


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """What `search` returns."""

    machine: str
    cases: int  # up to and including the one that failed, but not those of shrinking
    failure: Failure | None
    tried: dict[str, int]  # how many of them had each kind of fault that could be drawn
    faults_until: float  # no fault began later
    time_limit: float
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """As `search --json` prints it."""
        return shown_fields(replace(self, failure=None)) | {
            "failure": self.failure and shown_fields(self.failure)
        }

    def __str__(self) -> str:
        return "\n".join(_of_failure(self.failure, self.cases) if self.failure else _of_no_failure(self))


def _of_failure(failure: Failure, cases: int) -> list[str]:
    what = {
        "always": f"A violation at time {failure.time:g}",
        "eventually": f"A violation when the run ended, at time {failure.time:g}",
        "error": "An error",
    }[failure.kind]
    needs = (
        f"It takes {counted(len(failure.faults), 'fault')}:" if failure.faults else "It takes no drawn fault."
    )
    return [
        f"{what}, found in {counted(cases, 'case')}: {failure.message}",
        needs,
        *(f"  {fault}" for fault in failure.faults),
        "To replay it:",
        f"  {failure.command}",
    ]


def _of_no_failure(result: SearchResult) -> list[str]:
    mixture = ", ".join(f"{kind} in {count:,}" for kind, count in result.tried.items())
    drawn = (
        f"Faults were drawn up to time {result.faults_until:g}: {mixture}."
        if mixture
        else "Only seeds were drawn."
    )
    return [
        f"No violation in {counted(result.cases, 'case')} of up to {result.time_limit:g} rounds.",
        drawn,
        "That is no proof: other schedules, networks and parameters were not tried.",
    ]
