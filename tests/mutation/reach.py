"""Which lines of `protocol/` each quick test runs, and how long it takes. What has changed is measured again."""

import hashlib
import json
import re
from collections import Counter, defaultdict
from pathlib import Path

from coverage import CoverageData

from tests.mutation.copies import pytest_in

_DURATION = re.compile(r"^(\d+\.\d+)s (?:setup|call|teardown) +(.+)$", re.MULTILINE)
_OVERHEAD = 0.01  # seconds, of any test


class Reach:
    def __init__(self, copy: Path, cache: Path):
        known = json.loads(cache.read_text()) if cache.exists() else {}
        digests = _digests(copy)
        if stale := [name for name, digest in digests.items() if known.get(name, {}).get("digest") != digest]:
            print(f"measuring what {len(stale)} files of tests cover", flush=True)
            measured = _measure(copy, stale)
            known |= {name: {"digest": digests[name], "tests": measured[name]} for name in stale}
            cache.write_text(json.dumps(known))
        self._tests = {test: facts for name in digests for test, facts in known[name]["tests"].items()}
        # Otherwise every mutant would seem to be caught on import.
        status, printed = pytest_in(copy, ["--collect-only", "-q", *self._tests])
        if status:
            raise SystemExit(f"{printed[-3000:]}\nthe tests cannot be loaded; try without {cache}")

    def seconds(self, test):
        return self._tests[test]["seconds"] + _OVERHEAD

    def tests_of(self, mutant):
        """Those that run its line, the quickest first. The many cases of one function take turns with the others."""
        covering = [test for test, facts in self._tests.items() if _covers(facts["lines"], mutant)]
        spent = Counter()
        turn = {}
        for test in sorted(covering, key=self.seconds):
            function = test.partition("[")[0]
            spent[function] += self.seconds(test)
            turn[test] = spent[function]
        return sorted(turn, key=turn.get)


def _covers(lines, mutant):
    if mutant.lines is None:  # a constant, say, which the files beside it may read
        return any(Path(path).parent == Path(mutant.path).parent for path in lines)
    return any(line in mutant.lines for line in lines.get(mutant.path, ()))


def _digests(root):
    protocol = b"".join(path.read_bytes() for path in sorted(root.glob("protocol/**/*.py")))
    return {
        str(path.relative_to(root)): hashlib.sha256(protocol + path.read_bytes()).hexdigest()
        for path in sorted(root.glob("tests/**/test_*.py"))
    }


def _measure(copy, files):
    options = "-n auto --dist worksteal --cov protocol --cov-context test --cov-report= --durations 0 -vv"
    status, printed = pytest_in(copy, [*options.split(), "-m", "not long", *files])
    if status:
        raise SystemExit(f"{printed[-3000:]}\nthe tests fail without any mutant")
    seconds = Counter()
    for taken, test in _DURATION.findall(printed):
        seconds[test] += float(taken)
    return _by_file(_lines_by_test(copy), seconds)


def _lines_by_test(copy):
    data = CoverageData(str(copy / ".coverage"))
    data.read()
    lines = defaultdict(lambda: defaultdict(set))
    for path in data.measured_files():
        name = str(Path(path).relative_to(copy))
        for line, contexts in data.contexts_by_lineno(path).items():
            for context in filter(None, contexts):
                lines[context.rpartition("|")[0]][name].add(line)
    return lines


def _by_file(lines, seconds):
    files = defaultdict(dict)
    for test, own in lines.items():
        facts = {"seconds": seconds[test], "lines": {path: sorted(numbers) for path, numbers in own.items()}}
        files[test.partition("::")[0]][test] = facts
    return files
