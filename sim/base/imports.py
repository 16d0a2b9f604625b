"""The user's own files that some code imports, found without running any of it."""

import dis
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from sim.base.code import is_users
from sim.base.reachable import names_in, nested_code, texts_in

# These take a name or a path that is known only when they run.
_DYNAMIC_IMPORTS = {
    "import_module",
    "__import__",
    "spec_from_file_location",
    "run_path",
    "run_module",
    "exec",
}


class _Import(NamedTuple):
    module: str
    level: int  # the dots before a relative one
    names: tuple[str, ...]  # after `from module import`; any may be a submodule


def with_imports(files: Iterable[Path]) -> dict[Path, CodeType | None]:
    """These source files, and all of the user's that they import in turn. Each is compiled, if it can be."""
    found: dict[Path, CodeType | None] = {}
    waiting = list(files)
    while waiting:
        path = waiting.pop().resolve()
        if path in found:
            continue
        try:
            found[path] = code = compile(path.read_bytes(), path, "exec", dont_inherit=True)
        except (SyntaxError, ValueError, OSError):  # if it matters, the run will say so
            found[path] = None
        else:
            waiting += imported_by(code)
    return found


def imported_by(code: CodeType) -> Iterator[Path]:
    """Wherever the import stands, even in a function that never runs. In doubt, a file is included."""
    own_file = Path(code.co_filename)
    folder = own_file.resolve().parent if own_file.is_file() else Path.cwd()  # a notebook's cell has no file
    candidates = [path for statement in _imports_in(code) for path in _candidates(statement, folder)]
    if names_in(code) & _DYNAMIC_IMPORTS:
        for importable in (folder, *map(Path, sys.path)):
            if is_users(str(importable)):
                candidates += importable.glob("*.py")
        for text in texts_in(code):
            candidates += _named_by(text, folder)
    return (path for path in candidates if is_source(path))


def is_source(path: Path) -> bool:
    """Whether it is a file of the user's."""
    try:
        return path.is_file() and is_users(str(path))
    except (OSError, ValueError):  # no file could have such a name
        return False


def _imports_in(code: CodeType) -> Iterator[_Import]:
    """From the bytecode, since a function from a prompt has no source. An import follows its two arguments."""
    for inner in nested_code(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                yield _Import(step.argval, level=steps[place - 2].argval, names=steps[place - 1].argval or ())


def _named_by(text: str, folder: Path) -> list[Path]:
    """What a text could mean as the argument of a dynamic import: a file, a module, or the package of one."""
    if text.endswith(".py"):
        return [Path(text), folder / text]
    parts = text.strip(".").split(".")
    if not all(part.isidentifier() for part in parts):
        return []
    modules = list(_candidates(_Import(".".join(parts), level=0, names=()), folder))
    packages = [path.parent for path in modules if path.name == "__init__.py"]
    return [*modules, *(path for package in packages for path in package.glob("*.py"))]


def _candidates(statement: _Import, folder: Path) -> Iterator[Path]:
    """Every file that the statement could run: the module's, its packages', and its submodules'."""
    parts = statement.module.split(".") if statement.module else []
    if statement.level:
        roots = [folder.joinpath(*[".."] * (statement.level - 1))]
    else:
        roots = [folder, *_roots_of(parts[0])]
    for root in roots:
        for depth in range(1, len(parts) + 1):
            yield from _files_of(root.joinpath(*parts[:depth]))
        for name in statement.names:
            yield from _files_of(root.joinpath(*parts, name))
        if statement.level:
            yield root / "__init__.py"


def _files_of(module: Path) -> tuple[Path, Path]:
    return module.with_name(f"{module.name}.py"), module / "__init__.py"


def _roots_of(top_level: str) -> list[Path]:
    """The folders in which Python would find a top-level module or package."""
    try:
        spec = importlib.util.find_spec(top_level)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return [Path(place).parent for place in places]
