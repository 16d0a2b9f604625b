"""Edge-list files."""

import gzip
from pathlib import Path

from sim.errors import InputError
from sim.networks.network import Network, build_network


def read_lines(path: str) -> list[tuple[int, str]]:
    try:
        data = Path(path).read_bytes()
        text = (gzip.decompress(data) if path.endswith(".gz") else data).decode()
    except (OSError, EOFError, UnicodeError) as error:
        raise InputError(f"{path}: {error}") from None
    lines = enumerate(map(str.strip, text.splitlines()), start=1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def read_network(path: str) -> Network:
    position: dict[str, int] = {}
    ends = []
    for number, line in read_lines(path):
        if len(pair := line.split()[:2]) < 2:
            raise InputError(f"{path}, line {number}: an edge needs two nodes")
        ends += [position.setdefault(label, len(position)) for label in pair]
    return build_network(list(position), ends)
