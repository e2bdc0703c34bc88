"""A distinct name for each series."""

import re
from collections import Counter

import numpy as np

from tmfg_dbht._base.errors import name_some

_REPEAT = re.compile(r" \(\d+\)$")


def completed_names(names: list[str], cells: list[str]) -> list[str] | None:
    """Each repeated name with its cell of another column, if that tells them all apart."""
    counts = Counter(names)
    longer = [
        f"{name} {cell}".strip() if counts[name] > 1 else name
        for name, cell in zip(names, cells, strict=True)
    ]
    return longer if len(set(longer)) == len(names) else None


def repeated_names(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1 and name]


def distinct_names(names: list[str], notes: list[str]) -> list[str]:
    """The second series called X becomes "X (2)"."""
    if not all(names):
        names = [name or f"unnamed {position}" for position, name in enumerate(names)]
    # Sorting the hashes of a million names takes a fraction of the time to count them.
    hashes = np.sort(np.fromiter(map(hash, names), np.int64, len(names)))
    if (hashes[1:] != hashes[:-1]).all() or len(counts := Counter(names)) == len(names):
        return names
    names = list(names)
    repeated = name_some(repeated_names(names))
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in counts:
                seen[name] += 1
            names[position] = f"{name} ({seen[name]})"
    notes.append(f"Numbered the series that share a name: {repeated}.")
    return names


def without_number(name: str) -> str:
    """The name as the file has it, if it was numbered as a repeat."""
    return _REPEAT.sub("", name)
