"""All that a user's function refers to in memory: other code, and data."""

import copyreg
import io
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType

from sim.base.code import is_users

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# They cannot be pickled, but hold nothing of their own that a result could depend on.
_STATELESS = (io.IOBase, type(threading.Lock()), type(threading.RLock()))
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
        self._is_own_module(function.__module__)
        names = names_in(code)
        if "globals" in names or "eval" in names:  # which can look one up by a text
            names |= texts_in(code)
        used = {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
        return [code, values, used]

    def _class_parts(self, kind: type) -> list[object]:
        if not self._is_own_module(kind.__module__):
            return [kind.__module__, kind.__qualname__]
        members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
        return [kind.__qualname__, type(kind), kind.__bases__, members]

    def _module_parts(self, module: ModuleType) -> list[object]:
        if not is_users(getattr(module, "__file__", None)):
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
            if wrapped is not None and not self._is_own_module(kind.__module__):
                return [kind, wrapped]
        try:
            reduce = copyreg.dispatch_table.get(kind)
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
            if isinstance(recipe, str):  # the name of a global
                return [kind, recipe]
            return [kind, *(list(part) if isinstance(part, Iterator) else part for part in recipe)]
        except RecursionError:
            raise
        except Exception:
            self.unreadable.append(f"a {kind.__name__}")
            return [kind]

    def _is_own_module(self, name: str) -> bool:
        """Whether the module of this name is the user's. If it has a file, it is added to `modules`."""
        module = sys.modules.get(name)
        if module is None or name == "__main__":
            return True
        if not is_users(getattr(module, "__file__", None)):
            return False
        self.modules.add(module)
        return True


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """It, and all the functions, classes and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that it uses."""
    return {name for inner in nested_code(code) for name in inner.co_names}


def texts_in(code: CodeType) -> set[str]:
    return {
        constant for inner in nested_code(code) for constant in inner.co_consts if isinstance(constant, str)
    }
