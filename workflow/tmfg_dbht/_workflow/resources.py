"""Memory and time for a job, worked out from the size of its data set.

They are upper estimates for a scheduler. Each stage checks its real need before it starts.
"""

import math
from dataclasses import dataclass

_MB = 1e6
# Python with NumPy, and with pandas and scikit-learn as well.
_LEAN_MB = 400
_LOADED_MB = 800
_BYTES_PER_VERTEX = 2000
_SERIES_COPIES = 3
# A short cell of text becomes a Python object while it is read.
_READING_FACTOR = 30
_SMALLEST_MINUTES = 10
_PAIRS_PER_SECOND = 1e6
_PRODUCTS_PER_SECOND = 2e9
_SHIFT_LAGS = 50
_TIMING_REPEATS = 10
_BYTES_READ_PER_SECOND = 5e5


@dataclass(frozen=True)
class Size:
    n: int
    length: int
    itemsize: int
    dense: bool
    # The graph method, where the job has one.
    graph: str = "exact"
    shifted: bool = False


def memory_mb(step: str, size: Size) -> int:
    pairs = size.n**2 if size.dense else 0
    matrix = pairs * size.itemsize
    # par keeps sorted candidates for every live face; corr and heap keep every row's order.
    sorting = pairs * {"exact": 0, "par": 16}.get(size.graph, 4)
    between_groups = (size.n // 8) ** 2 * 16 if size.dense else size.n * 4 * _BYTES_PER_VERTEX
    square = {
        "pearson": matrix,
        "tmfg": matrix + sorting,
        "apsp": matrix,
        "dbht": matrix + between_groups,
        "evaluate": 0,
        "whole": 2 * matrix + sorting + between_groups,
    }[step]
    linear = size.n * (_BYTES_PER_VERTEX + _SERIES_COPIES * 8 * size.length)
    base = _LOADED_MB if step in ("evaluate", "whole") else _LEAN_MB
    return base + math.ceil((1.1 * square + linear) / _MB)


def minutes(step: str, size: Size) -> int:
    pairs = size.n**2
    products = pairs * size.length * (_SHIFT_LAGS if size.shifted else 1) / _PRODUCTS_PER_SECOND
    # Without a matrix the work per pair is a few vector operations, not a sort or a heap.
    visits = pairs / _PAIRS_PER_SECOND / (1 if size.dense else 200)
    graph = visits if size.dense else products
    seconds = {
        "pearson": products if size.dense else 0,
        "tmfg": graph,
        "apsp": visits if size.dense else 0,
        "dbht": visits,
        "evaluate": size.n / 1000,
        "whole": _TIMING_REPEATS * (graph + 2 * visits),
    }[step]
    return _SMALLEST_MINUTES + int(seconds / 60)


def reading_memory_mb(file_bytes: int) -> int:
    return _LOADED_MB + math.ceil(_READING_FACTOR * file_bytes / _MB)


def reading_minutes(file_bytes: int) -> int:
    return _SMALLEST_MINUTES + int(file_bytes / _BYTES_READ_PER_SECOND / 60)
