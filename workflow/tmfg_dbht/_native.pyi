from collections.abc import Callable, Sequence
from enum import Enum

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.floating]
_Ints = NDArray[np.int32]
_Doubles = NDArray[np.float64]
_Grown = tuple[_Ints, _Ints, _Floats]

compiler: str

class Transform(Enum):
    SIGNED = 0
    ABSOLUTE = 1
    SQUARED = 2

class TmfgMethod(Enum):
    EXACT = 0
    PAR = 1
    CORR = 2
    HEAP = 3

class PathMethod(Enum):
    SWEEP = 0
    DIJKSTRA = 1
    HUB = 2

class Linkage(Enum):
    COMPLETE = 0
    WARD = 1

class Run:
    def __init__(self, threads: int, progress: Callable[[str, float], None] | None, /) -> None: ...
    def seconds(self) -> dict[str, float]: ...
    def sharing(self) -> dict[str, tuple[float, int]]: ...

def openmp_threads() -> int: ...

class BubbleTree:
    def __init__(
        self, order: _Ints, parents: _Ints, weights: _Floats, lengths: _Floats, /
    ) -> None: ...
    def edge_distances(self) -> _Doubles: ...

class Adjacency:
    def __init__(self, n: int, edges: _Ints, lengths: _Floats, /) -> None: ...

class PlanarBubbles:
    def __init__(self, edges: _Ints, weights: _Doubles, rank_of: _Ints, run: Run, /) -> None: ...

class MatrixScan:
    first_bad_row: int
    largest_size: float
    asymmetry: float
    asymmetric_row: int

def standardize(series: _Floats, centre: bool, out: _Floats, run: Run) -> NDArray[np.uint8]: ...
def similarity(
    unit: _Floats, lags: Sequence[int], transform: Transform, out: _Floats, run: Run
) -> None: ...
def pairwise(
    series: _Floats,
    weights: _Floats,
    centre: bool,
    rank: bool,
    min_overlap: int,
    out: _Floats,
    run: Run,
) -> _Ints: ...
def scan_matrix(matrix: _Floats, above_mean: bool, run: Run) -> MatrixScan: ...
def grow(
    matrix: _Floats,
    scan: MatrixScan,
    method: TmfgMethod,
    prefix: int,
    vector_scan: bool,
    vector_sort: bool,
    run: Run,
) -> _Grown: ...
def grow_matrix_free(
    unit: _Floats, transform: Transform, above_mean: bool, list_size: int, run: Run
) -> tuple[_Grown, int]: ...
def grow_near(
    unit: _Floats, above_mean: bool, list_size: int, seed: int, run: Run
) -> tuple[_Grown, int]: ...
def grow_near_in_cells(
    unit: _Floats, above_mean: bool, list_size: int, seed: int, cell_size: int, run: Run
) -> tuple[_Grown, int]: ...
def find_originals(keys: _Floats, tolerance: float, run: Run) -> NDArray[np.int64]: ...
def near_lists(unit: _Floats, list_size: int, seed: int, run: Run) -> _Ints: ...
def count_leaves(linkage: _Doubles) -> None: ...
def pmfg(matrix: _Floats, asymmetry: float, run: Run) -> _Ints: ...
def spanning_tree(matrix: _Floats, asymmetry: float, run: Run) -> tuple[_Ints, _Doubles]: ...
def spanning_tree_matrix_free(unit: _Floats, run: Run) -> tuple[_Ints, _Doubles]: ...
def mfcf(
    matrix: _Floats,
    seed: Sequence[int],
    min_clique: int,
    max_clique: int,
    threshold: float,
    max_uses: int,
    squared: bool,
    run: Run,
) -> tuple[_Ints, _Ints]: ...
def path_centralities(graph: Adjacency, count_steps: bool, run: Run) -> _Doubles: ...
def planar_dbht(
    bubbles: PlanarBubbles, stored: _Floats, linkage: Linkage, table_limit: int, run: Run
) -> tuple[_Doubles, _Ints]: ...
def distances(
    graph: BubbleTree | Adjacency,
    method: PathMethod,
    hub_spacing: int,
    hub_radius: float,
    out: _Floats,
    run: Run,
) -> None: ...
def dbht_float32(
    tree: BubbleTree, stored: _Floats | None, linkage: Linkage, table_limit: int, run: Run
) -> tuple[_Doubles, _Ints]: ...
def dbht_float64(
    tree: BubbleTree, stored: _Floats | None, linkage: Linkage, table_limit: int, run: Run
) -> tuple[_Doubles, _Ints]: ...
def pool_correlations(
    correlations: _Floats,
    squares: _Floats,
    weight: float,
    centred: bool,
    outside: _Floats,
    begin: int,
    weights: _Floats,
    rows: NDArray[np.int64],
    out: _Floats,
    run: Run,
) -> bool: ...
def pattern_shares(
    series: _Floats, patterns: _Ints, thresholds: _Floats, done: int, total: int, run: Run
) -> _Floats: ...
def pattern_quantiles(
    series: _Floats, patterns: _Ints, examples: _Ints, levels: Sequence[float], run: Run
) -> _Floats: ...
def interval_quantiles(series: _Floats, depth: int, quantiles: int, run: Run) -> _Floats: ...
def log_word_counts(
    series: _Floats,
    windows: _Ints,
    scales: _Floats,
    filters: _Floats,
    thresholds: _Floats,
    vocabulary: _Ints,
    out: _Floats,
    first: int,
    run: Run,
) -> None: ...
def largest_in_rows(values: _Floats, count: int, run: Run) -> tuple[_Ints, _Floats]: ...
def sparse_product(
    starts: NDArray[np.int64], columns: _Ints, weights: _Floats, dense: _Floats, run: Run
) -> _Floats: ...
def matrix_product(left: _Floats, right: _Floats, run: Run) -> _Floats: ...
def column_moments(values: _Floats, run: Run) -> tuple[_Doubles, _Doubles]: ...
def scale_features(values: _Floats, centres: _Floats, scales: _Floats, run: Run) -> None: ...
def graph_ward_of_vectors(
    vectors: _Floats, edges: NDArray[np.int64], sizes: _Doubles, run: Run
) -> _Doubles: ...
def graph_ward_in_pieces(
    vectors: _Floats, order: _Ints, parents: _Ints, sizes: _Doubles, piece_size: int, run: Run
) -> _Doubles: ...
def tally_edges(
    edges: _Ints,
    lengths: _Doubles,
    labels: NDArray[np.int64],
    count: int,
    sharpness: float,
    run: Run,
    /,
) -> _Doubles: ...
def graph_ward_of_matrix(
    matrix: _Floats, edges: NDArray[np.int64], sizes: _Doubles, run: Run
) -> _Doubles: ...
def cut(linkage: _Doubles, k: int, /) -> NDArray[np.int64]: ...
def checksum(data: NDArray[np.uint8], run: Run, /) -> int: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str, /) -> None: ...
def instruction_set() -> str: ...
def vector_sort() -> str: ...
def format_rows(
    pieces: Sequence[str], columns: tuple[object, ...], count: int, /
) -> NDArray[np.uint8]: ...
def first_places(linkage: _Doubles, own: int, /) -> NDArray[np.int64]: ...
def sorted_edges(
    order: _Ints, parents: _Ints, /
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
