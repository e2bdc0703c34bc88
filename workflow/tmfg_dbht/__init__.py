"""Cluster time series with a filtered graph (TMFG) and its hierarchy (DBHT).

The names in `__all__` are the public interface. Every module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tmfg_dbht._distances import apsp
    from tmfg_dbht._estimator import DBHT
    from tmfg_dbht._graph import Graph
    from tmfg_dbht._similarity import pearson
    from tmfg_dbht._tmfg import tmfg
    from tmfg_dbht._tree import Tree, dbht

__version__ = "0.1.0"
__all__ = ["DBHT", "Graph", "Tree", "apsp", "dbht", "pearson", "tmfg"]

# Loaded on first use: scikit-learn alone takes longer to import than most jobs take to run.
_HOMES = {
    "DBHT": "_estimator",
    "Graph": "_graph",
    "Tree": "_tree",
    "apsp": "_distances",
    "dbht": "_tree",
    "pearson": "_similarity",
    "tmfg": "_tmfg",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
