"""Dynamic time warping (Sakoe and Chiba), as aeon computes it.

Series have unit length here, so half the cost of the straight path is 1 less their correlation.
The similarity is 1 less half the cost of the best path, so a window of 0 gives `pearson`.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tmfg_dbht._base.arrays import Floats
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.settings import Settings

_SECONDS_A_PAIR, _SECONDS_A_CELL, _SECONDS_A_CHANNEL = 2e-7, 3e-9, 7e-10


def warping_seconds(channels: int, length: int, settings: Settings) -> float:
    """Roughly, for one pair on one thread."""
    reach = int(settings.dtw_window * length)
    cells = length * (2 * reach + 1) - reach * (reach + 1)
    return _SECONDS_A_PAIR + cells * (_SECONDS_A_CELL + _SECONDS_A_CHANNEL * (channels - 1))


def warped_similarities(rows: Floats, columns: Floats, settings: Settings) -> Floats:
    try:
        # aeon takes seconds to load.
        from tmfg_dbht._core.similarity.warping_loop import path_costs
    except ImportError as error:
        raise InputError(
            f"Time warping needs aeon, which does not load here ({error}). Install it, or use "
            f"{spell('similarity', 'shift')}."
        ) from error

    first, second = (np.array(each, np.float64, order="C") for each in (rows, columns))
    window, threads = float(settings.dtw_window), min(resolve_threads(settings.threads), len(first))
    if threads == 1:
        costs = path_costs(first, second, window)
    else:
        with ThreadPoolExecutor(threads) as pool:
            parts = np.array_split(first, threads)
            costs = np.vstack(list(pool.map(lambda part: path_costs(part, second, window), parts)))
    return np.asarray(np.maximum(1 - costs / 2, -1))
