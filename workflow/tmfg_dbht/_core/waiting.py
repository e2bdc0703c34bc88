"""Says beforehand when the exact graph will take minutes."""

import warnings
from dataclasses import replace

from tmfg_dbht._base.errors import format_duration
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.matrix import matrix_free_obstacle

# Of one thread, for a pair of real windows and for each of their values: see docs/performance.md.
# Clear classes take a quarter of this, and noise several times as much.
_SECONDS_FOR_A_PAIR, _SECONDS_FOR_A_VALUE = 6e-10, 7e-12
_LONG_SECONDS = 120


def warn_of_a_long_wait(n: int, length: int, settings: Settings) -> None:
    work = n * n * (_SECONDS_FOR_A_PAIR + length * _SECONDS_FOR_A_VALUE)
    seconds = work / resolve_threads(settings.threads)
    if settings.matrix == "near" or seconds < _LONG_SECONDS:
        return
    time = format_duration(seconds)
    way_out = f"{spell('matrix', 'near')} with {spell('linkage', 'graph-ward')}"
    if matrix_free_obstacle(replace(settings, matrix="near", linkage="graph-ward")):
        way_out += f" and {spell('similarity_transform', 'signed')}"
    warnings.warn(
        f"The exact graph of {n:,} series may take about {time}: less if their clusters are "
        f"clear, and more if they are noisy. {way_out} is approximate, and far quicker.",
        stacklevel=2,
    )
