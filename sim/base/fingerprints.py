"""Telling whether a user's code has changed, so that a sweep knows which stored runs it may reuse.

The rule errs on the safe side. A fingerprint covers the whole of each source file that the code comes from, and of each
of the user's files that those import. It also covers what the code refers to in memory, since a notebook's function has
no file, and a closure or a `functools.partial` holds values that no file shows.
"""

import secrets
from hashlib import sha256
from pathlib import Path

from sim.base.bytecode import methods_in, names_in
from sim.base.code import name_of
from sim.base.errors import note
from sim.base.imports import imported_by, is_source, with_imports
from sim.base.reachable import Reachable


def fingerprint(code: object) -> str:
    """The same in any process and folder, as long as nothing has changed. If that cannot be told, it is always new."""
    reachable = Reachable(code)
    if reachable.unreadable:
        note(
            f"{name_of(code)} refers to {reachable.unreadable[0]}, in which a change cannot be seen, "
            "so its stored runs are never reused"
        )
        return secrets.token_hex(8)
    own_files = [Path(function.co_filename) for function in reachable.code]
    own_files += [Path(str(module.__file__)) for module in reachable.modules]
    own_files += [path for function in reachable.code for path in imported_by(function)]
    files = with_imports(filter(is_source, own_files))
    contents = sorted((path.name, sha256(path.read_bytes()).hexdigest()) for path in files)
    return sha256(repr((reachable.digest, contents)).encode()).hexdigest()[:16]


def mentions(code: object, name: str) -> bool:
    """Whether the code, or any of the user's that it can reach, uses the name as a global or an attribute."""
    return any(name in names_in(function) for function in Reachable(code).code)


def calls_method(code: object, name: str) -> bool:
    """Like `mentions`, for a name that is too common to mean much unless it is called on an object."""
    return any(name in methods_in(function) for function in Reachable(code).code)
