"""Saying why a child process died."""

import signal

_OPENMP = (
    "A process that is forked after OpenMP has run, as under Numba's parallel=True, is stopped like this. "
    "Run such code only afterwards or in another process, or set NUMBA_THREADING_LAYER=workqueue"
)


def cause_of_death(exit_code: int | None, *, forked: bool) -> str:
    """The words that follow "a process". As in `subprocess`, a negative code is the signal that ended it."""
    if exit_code is None:
        return "died"
    if exit_code >= 0:
        return f"died with exit status {exit_code}"
    name = next((known.name for known in signal.Signals if known == -exit_code), f"signal {-exit_code}")
    if name == "SIGKILL":
        return "died of SIGKILL, perhaps for lack of memory"
    advice = f". {_OPENMP}" if forked and name in ("SIGABRT", "SIGTERM") else ""
    return f"died of {name}{advice}"
