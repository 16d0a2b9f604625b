"""What compiled code names and imports. A function from a prompt has no source to read instead."""

import dis
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType
from typing import NamedTuple

_LOOK_UPS = ("LOAD_ATTR", "LOAD_METHOD")


class Import(NamedTuple):
    module: str
    level: int  # the dots before a relative one
    names: tuple[str, ...]  # after `from module import`; any may be a submodule


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """It, and all the functions, classes and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that it uses."""
    return {name for inner in nested_code(code) for name in inner.co_names}


def methods_in(code: CodeType) -> set[str]:
    """The attributes that it calls, as in `live.link(a, b)` or `live.link(*pair)`."""
    found = set()
    for inner in nested_code(code):
        steps = list(dis.get_instructions(inner))
        # A call's place in the source begins where that of the callee does, and goes on beyond it.
        calls = {_beginning(step) for step in steps if step.opname.startswith("CALL")}
        for step, following in pairwise(steps):
            is_callee = _beginning(step) in calls and following.opname not in _LOOK_UPS
            if step.opname in _LOOK_UPS and (is_callee or step.opname == "LOAD_METHOD"):
                found.add(step.argval)
    return found


def _beginning(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def texts_in(code: CodeType) -> set[str]:
    return {
        constant for inner in nested_code(code) for constant in inner.co_consts if isinstance(constant, str)
    }


def globals_in(code: CodeType) -> set[str]:
    steps = (step for inner in nested_code(code) for step in dis.get_instructions(inner))
    return {
        step.argval
        for step in steps
        if step.opname.startswith("LOAD_") and step.opname.endswith(("GLOBAL", "NAME"))
    }


def imports_in(code: CodeType) -> Iterator[Import]:
    """An import comes just after its two arguments."""
    for inner in nested_code(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                yield Import(step.argval, level=steps[place - 2].argval, names=steps[place - 1].argval or ())
