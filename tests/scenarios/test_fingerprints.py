"""A sweep must never reuse the results of code that has been edited, and should reuse those of code that has not."""

import importlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import networkx as nx
import pytest

from scenarios import gamma
from scenarios.kit import sweep
from sim.base import Reachable, fingerprint

# Each defines `rule`. An edit puts another number in place of VALUE.
IN_ONE_PLACE = {
    "constant": "def rule(): return VALUE",
    "global": "K = VALUE\ndef rule(): return K",
    "global by name": "K = VALUE\ndef rule(): return globals()['K']",
    "helper": "def helper(): return VALUE\ndef rule(): return helper()",
    "default": "def rule(k=VALUE): return k",
    "keyword default": "def rule(*, k=VALUE): return k",
    "closure": "def make(k): return lambda: k\nrule = make(VALUE)",
    "partial": "from functools import partial\ndef f(k): return k\nrule = partial(f, k=VALUE)",
    "wrapping partial": "from functools import *\ndef f(k): return k\nrule = update_wrapper(partial(f, k=VALUE), f)",
    "text in memory": "import io\nK = io.StringIO('VALUE')\ndef rule(): return K.getvalue()",
    "evaluated": "K = VALUE\ndef rule(): return eval('K * 1')",
    "made dataclass": "from dataclasses import make_dataclass\nrule = make_dataclass('A', [('k', int, VALUE)])",
    "function attribute": "def rule(): return rule.k\nrule.k = VALUE",
    "bound dict.get": "get = {'k': VALUE}.get\ndef rule(): return get('k')",
    "bound slot": "get = [VALUE].__getitem__\ndef rule(): return get(0)",
    "bound method": "class A:\n def f(self): return self.k\na = A()\na.k = VALUE\nrule = a.f",
    "slotted default": "from dataclasses import dataclass\n@dataclass(slots=True)\nclass A:\n k: int = VALUE\n"
    "def rule(): return A().k",
    "default factory": "from dataclasses import dataclass, field\n@dataclass\nclass A:\n"
    " k: int = field(default_factory=lambda: VALUE)\ndef rule(): return A().k",
    "named tuple": "from typing import NamedTuple\nclass A(NamedTuple):\n k: int = VALUE\ndef rule(): return A().k",
    "enum": "from enum import Enum\nclass A(Enum):\n K = VALUE\ndef rule(): return A.K.value",
    "base class": "class A:\n K = VALUE\nclass rule(A): pass",
    "metaclass": "class M(type):\n K = VALUE\nclass rule(metaclass=M): pass",
    "static method": "class rule:\n @staticmethod\n def f(): return VALUE",
    "class method": "class rule:\n @classmethod\n def f(cls): return VALUE",
    "setter": "class rule:\n k = property(lambda self: 0, lambda self, k: print(VALUE))",
    "special method": "class A:\n def __call__(self): return VALUE\nrule = A()",
    "message": "from protocol import message\n@message(phase='p')\nclass A:\n k: int = VALUE\ndef rule(): return A()",
    "cache": "from functools import cache\n@cache\ndef rule(): return VALUE",
    "context manager": "from contextlib import contextmanager\n@contextmanager\ndef rule(): yield VALUE",
    "own decorator": "from functools import update_wrapper\nclass D:\n def __init__(self, f, k):\n"
    "  update_wrapper(self, f); self.k = k\n def __call__(self): return self.k\nrule = D(lambda: 0, VALUE)",
    "vectorised": "import numpy\nf = numpy.vectorize(lambda k: k + VALUE)\ndef rule(): return f(1)",
    "array": "import numpy\nK = numpy.full(5000, 7)\nK[2500] = VALUE\ndef rule(): return K.sum()",
    "set": "K = {'a', 'b', 'c', 'VALUE'}\ndef rule(): return len(K)",
    "default dict": "from collections import defaultdict\nK = defaultdict(lambda: VALUE)\ndef rule(): return K[0]",
    "pattern": "import re\nK = re.compile('VALUE')\ndef rule(): return K.match('1')",
    "item getter": "from operator import itemgetter\nrule = itemgetter(VALUE)",
    "library function": "import math\nf = [math.sin, math.cos, math.tan][VALUE]\ndef rule(): return f(1)",
    "aliased": "A, B = [1], [2]\nK = [A, B, [A, A, B][VALUE]]\ndef rule(): return K",
}
# Here VALUE stands in `helper.py`, `package/part.py` or `package/inner.py`.
IMPORTING = {
    "at the top": "from helper import K\ndef rule(): return K",
    "a module": "import helper\ndef rule(): return helper.K",
    "inside the function": "def rule():\n import helper\n return helper.K",
    "from, inside the function": "def rule():\n from helper import K\n return K",
    "a submodule": "def rule():\n from package import part\n return part.K",
    "a dotted name": "def rule():\n import package.part\n return package.part.K",
    "a relative import, in turn": "def rule():\n from package.outer import K\n return K",
    "by a computed name": "import importlib\ndef rule(): return importlib.import_module('hel' + str('per')).K",
    "by a text": "import importlib\ndef rule(): return importlib.import_module('package.part').K",
}
PRINT_FINGERPRINTS = """
import sys
from pathlib import Path
from sim.base import fingerprint, load
for path in sorted(Path().glob("case*/rule.py")):
    sys.path.insert(0, str(path.parent.resolve()))
    cell = {"__name__": "__main__"}
    exec(compile(path.read_text(), "<cell>", "exec", dont_inherit=True), cell)
    print(fingerprint(load(f"{path}:rule")), fingerprint(cell["rule"]))
    sys.path.pop(0)
    for name in [name for name in sys.modules if name.partition(".")[0] in ("helper", "package")]:
        del sys.modules[name]
"""
CASES = IN_ONE_PLACE | IMPORTING


@pytest.fixture(scope="module")
def fingerprints(tmp_path_factory):
    """By case, those from a file and from a notebook's cell: as written, again elsewhere, and after an edit."""

    def of(value, hash_seed):
        root = tmp_path_factory.mktemp("code")
        for number, source in enumerate(CASES.values()):
            folder = root / f"case{number:02}"
            (folder / "package").mkdir(parents=True)
            (folder / "rule.py").write_text(source.replace("VALUE", value))
            (folder / "package/__init__.py").touch()
            (folder / "package/outer.py").write_text("from .inner import K")
            for name in ("helper.py", "package/part.py", "package/inner.py"):
                (folder / name).write_text(f"K = {value}")
        command = [sys.executable, "-W", "error::UserWarning", "-c", PRINT_FINGERPRINTS]
        printed = subprocess.check_output(
            command, cwd=root, env=os.environ | {"PYTHONHASHSEED": hash_seed}, text=True
        )
        return [line.split() for line in printed.splitlines()]

    return dict(zip(CASES, zip(of("1", "1"), of("1", "2"), of("2", "1"), strict=True), strict=True))


@pytest.mark.long
@pytest.mark.parametrize("origin", ["file", "notebook"])
@pytest.mark.parametrize("case", CASES)
def test_an_edit_changes_the_fingerprint_and_another_process_or_folder_does_not(fingerprints, case, origin):
    written, elsewhere, edited = (pair[origin == "notebook"] for pair in fingerprints[case])
    assert written == elsewhere != edited


def shifted(reporters, sizes, by):
    return sum(reporters) - by


def test_a_partial_is_reused_until_its_arguments_change(tmp_path):
    def run(by):
        settings = {
            "graph": "grid:side=5",
            "reporters": range(25),
            "threshold": 1,
            "score": partial(shifted, by=by),
        }
        (row,) = sweep(settings, {}, tmp_path / str(by), workers=0)
        return row["hotspots"], len((tmp_path / str(by) / "runs.jsonl").read_text().splitlines())

    assert [run(0), run(0), run(99)] == [(25, 1), (25, 1), (0, 1)]
    assert fingerprint(partial(shifted, by=0)) != fingerprint(partial(shifted, by=99))


def test_code_whose_state_cannot_be_read_is_never_reused():
    numbers = (number for number in range(9))

    def rule(reporters, sizes):
        return next(numbers)

    with pytest.warns(UserWarning, match="refers to a generator.*never reused"):
        assert fingerprint(rule) != fingerprint(rule)


def test_a_module_that_is_imported_inside_a_function_counts_as_it_is_in_memory(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "late_helper.py"
    file.write_text("K = 1")

    def rule():
        import late_helper

        return late_helper.K

    seen = [fingerprint(rule)]
    assert (rule(), fingerprint(rule)) == (1, seen[0])
    file.write_text("K = 2")
    seen.append(fingerprint(rule))  # a run would still find 1
    importlib.reload(sys.modules["late_helper"])
    seen.append(fingerprint(rule))
    sys.modules["late_helper"].K = 3
    seen.append(fingerprint(rule))
    del sys.modules["late_helper"]
    assert len(set(seen)) == 4


def test_using_a_graph_or_changing_a_global_with_an_attribute_s_name_is_no_edit():
    cell = {"graph": nx.path_graph(3), "degree": 1}
    exec("def rule(): return graph.degree[0], graph.nodes", cell)
    before = fingerprint(cell["rule"])
    cell["rule"]()
    cell["degree"] = 2
    assert fingerprint(cell["rule"]) == before
    cell["graph"].add_edge(0, 2)
    assert fingerprint(cell["rule"]) != before


def test_a_scenario_script_counts_as_the_user_s():
    assert gamma in Reachable(gamma.main).modules


def test_an_error_on_a_worker_cites_the_user_s_file(cli):
    Path("rule.py").write_text("def rule(reporters, sizes):\n    return 1 / 0\n")
    Path("s.toml").write_text('graph = "grid:side=4"\nreporters = [1]\nthreshold = 1\n')
    done = cli("sweep s.toml --out out --workers 1 --score rule.py:rule")
    assert f"({Path('rule.py').resolve()}, line 2)" in done.err


def test_a_cached_function_reaches_a_worker(cli):
    Path("rule.py").write_text(
        "from functools import cache\n@cache\ndef twice(n): return n and 2 + twice(n - 1)\n"
        "def rule(reporters, sizes): return twice(sum(reporters))\n"
    )
    Path("s.toml").write_text('graph = "grid:side=4"\nreporters = [1, 2]\nthreshold = 1\n')
    assert cli("sweep s.toml --out out --workers 1 --score rule.py:rule").status == 0
    assert ",epidemic,2," in Path("out/results.csv").read_text()
