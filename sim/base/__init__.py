"""What every floor needs: errors, seeds, limits, progress, and safe writing.

`scenarios` may import only the names below.
"""

from sim.base.code import load, name_of, names_code
from sim.base.deaths import cause_of_death
from sim.base.errors import CodeError, Note, counted, did_you_mean, flag, note
from sim.base.fingerprints import fingerprint
from sim.base.forks import exit_with_parent
from sim.base.output import check_writable, expanded, plain, replacing, write_csv
from sim.base.progress import Progress, silent
from sim.base.reachable import Reachable
from sim.base.seeds import subseed

__all__ = [
    "CodeError",
    "Note",
    "Progress",
    "Reachable",
    "cause_of_death",
    "check_writable",
    "counted",
    "did_you_mean",
    "exit_with_parent",
    "expanded",
    "fingerprint",
    "flag",
    "load",
    "name_of",
    "names_code",
    "note",
    "plain",
    "replacing",
    "silent",
    "subseed",
    "write_csv",
]
