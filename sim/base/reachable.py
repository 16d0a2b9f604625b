"""All that a user's function refers to in memory: other code, and data."""

import copyreg
import io
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cached_property, partial
from hashlib import sha256
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType

from sim.base.bytecode import globals_in, imports_in, names_in, texts_in
from sim.base.code import is_users
from sim.base.imports import is_own_import

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# They cannot be pickled, but hold nothing of their own that a result could depend on.
_STATELESS = (
    io.TextIOWrapper,
    io.BufferedWriter,
    io.BufferedReader,
    type(threading.Lock()),
    type(threading.RLock()),
)
_LOOK_UP_BY_TEXT = {"globals", "eval", "exec", "modules"}  # with these, a text may name a global
# What Python keeps in a class for its own use. Some of it differs between processes, or appears on first use.
_BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__doc__",
    "__slotnames__",
    "__firstlineno__",
    "_abc_impl",
}


class Reachable:
    """Walks from a function, class or other callable. Installed libraries count by name, and are not walked into."""

    def __init__(self, root: object) -> None:
        self.code: list[CodeType] = []  # of the user's functions that were reached
        self.modules: set[ModuleType] = set()  # the user's, which a worker may not have
        self.unreadable: list[str] = []  # what was reached, but does not show its state
        # By identity. Holding each object keeps its identity from being reused.
        self._digests: dict[int, tuple[str, object]] = {}
        try:
            self.digest = self._digest_of(root)  # the same in any process, for the same code and data
        except RecursionError:
            self.digest = ""
            self.unreadable.append("data that is nested too deeply")

    def _digest_of(self, value: object) -> str:
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if known := self._digests.get(id(value)):
            return known[0]
        self._digests[id(value)] = "cycle", value
        parts = [self._digest_of(part) for part in self._parts(value)]
        if type(value) in (set, frozenset):
            parts.sort()
        digest = sha256(
            f"{type(value).__name__}({','.join(parts)})".encode(errors="backslashreplace")
        ).hexdigest()
        self._digests[id(value)] = digest, value
        return digest

    def _parts(self, value: object) -> list[object]:
        match value:
            case tuple() | list() | set() | frozenset() if type(value).__module__ == "builtins":
                return list(value)
            case dict() | MappingProxyType() if type(value).__module__ == "builtins":
                return list(value.items())
            case CodeType():
                signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
                return [value.co_code, value.co_exceptiontable, value.co_names, value.co_consts, signature]
            case FunctionType():
                return self._function_parts(value)
            case type():
                return self._class_parts(value)
            case ModuleType():
                return self._module_parts(value)
            case MethodType():
                return [value.__func__, value.__self__]
            case BuiltinFunctionType():  # such as the `get` of a dictionary
                return [value.__qualname__, value.__self__]
            case partial():
                return [value.func, value.args, value.keywords]
            case property():
                return [value.fget, value.fset, value.fdel]
            case cached_property():
                return [value.func]
        return self._instance_parts(value)

    def _function_parts(self, function: FunctionType) -> list[object]:
        code = function.__code__
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                closure.append(cell.cell_contents)
        values = [function.__defaults__, function.__kwdefaults__, closure, vars(function)]
        if not is_users(code.co_filename):
            # One that a library made inside another function, as a decorator does, may hold the user's values.
            was_made_for_user = "<locals>" in code.co_qualname
            return [function.__module__, code.co_qualname, values if was_made_for_user else None]
        self.code.append(code)
        self._add_module_of(function)
        names = globals_in(code)
        if names_in(code) & _LOOK_UP_BY_TEXT:
            names |= {word for text in texts_in(code) for word in re.findall(r"\w+", text)}
        used = {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
        return [code, values, used, _imported_inside(function)]

    def _class_parts(self, kind: type) -> list[object]:
        is_made_for_user = is_dataclass(kind) and kind.__module__ == "types"  # as by `make_dataclass`
        if not _is_users_class(kind) and not is_made_for_user:
            return [kind.__module__, kind.__qualname__]
        self._add_module_of(kind)
        members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
        return [kind.__qualname__, type(kind), kind.__bases__, members]

    def _module_parts(self, module: ModuleType) -> list[object]:
        if not _has_users_file(module):
            return [module.__name__]
        self.modules.add(module)
        return [{name: member for name, member in vars(module).items() if not name.startswith("__")}]

    def _instance_parts(self, value: object) -> list[object]:
        """Its state is what pickling it would save."""
        kind = type(value)
        if isinstance(value, _STATELESS):
            return [kind]
        if hasattr(kind, "__get__") or callable(value):
            # A library's wrapper, such as `functools.cache` or `numba.njit`, has only its own workings for state.
            wrapped = getattr(value, "__wrapped__", None)
            if wrapped is not None and not _is_users_class(kind):
                return [kind, wrapped]
        try:
            reduce = copyreg.dispatch_table.get(kind)
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
            if isinstance(recipe, str):  # the name of a global
                return [kind, recipe]
            parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
            if not _is_users_class(kind):
                parts = [_without_caches(part, kind) for part in parts]
            return [kind, *parts]
        except RecursionError:
            raise
        except Exception:
            self.unreadable.append(f"a {kind.__name__}")
            return [kind]

    def _add_module_of(self, definition: FunctionType | type) -> None:
        """A script has none to add, since what it defines always travels whole."""
        module = sys.modules.get(definition.__module__)
        if module and definition.__module__ != "__main__" and _has_users_file(module):
            self.modules.add(module)


def _has_users_file(module: ModuleType) -> bool:
    return is_users(getattr(module, "__file__", None))


def _is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or _has_users_file(module)


def _imported_inside(function: FunctionType) -> list[object]:
    """What it takes from the user's modules that it imports when it runs.

    They are imported now, since the run will use them as they are in memory, and that may differ from their files.
    """
    code = function.__code__
    taken: list[object] = []
    for statement in imports_in(code):
        if is_own_import(statement, code):
            with suppress(Exception, SystemExit):  # if that matters, the run will say so
                module = __import__(
                    statement.module, function.__globals__, None, statement.names, statement.level
                )
                taken += _members_named(module, sorted(names_in(code)), seen=set())
    return taken


def _members_named(module: ModuleType, names: list[str], seen: set[ModuleType]) -> list[object]:
    """Those of its submodules too."""
    seen.add(module)
    found: list[object] = []
    for member in (vars(module)[name] for name in names if name in vars(module)):
        if not isinstance(member, ModuleType):
            found.append(member)
        elif member not in seen and member.__name__.startswith(f"{module.__name__}."):
            found += _members_named(member, names, seen)
    return found


def _without_caches(state: object, kind: type) -> object:
    """Merely using a library's object, such as a NetworkX graph, may add these to its state."""
    if type(state) is not dict:
        return state
    return {
        name: value
        for name, value in state.items()
        if name != "__networkx_cache__" and not isinstance(getattr(kind, str(name), None), cached_property)
    }
