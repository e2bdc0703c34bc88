"""The named methods of the workflow."""

import re
from dataclasses import dataclass

from tmfg_dbht._errors import InputError


@dataclass(frozen=True)
class Method:
    name: str
    graph: str = "exact"
    prefix: int = 1
    vector_scan: bool = False
    vector_sort: bool = False
    distances: str = "sweep"
    # None leaves these to the data set's settings.
    similarity: str | None = None
    linkage: str | None = None


_FIXED = (
    Method("exact-tdbht"),
    Method("shape-tdbht", similarity="shift", linkage="ward"),
    Method("corr-tdbht", graph="corr", distances="dijkstra"),
    Method("heap-tdbht", graph="heap", distances="dijkstra"),
    Method("opt-tdbht", graph="heap", vector_scan=True, vector_sort=True, distances="hub"),
)


def method_named(name: str) -> Method:
    for method in _FIXED:
        if method.name == name:
            return method
    if match := re.fullmatch(r"(par|corr)-tdbht-([1-9][0-9]*)", name):
        return Method(name, graph=match[1], prefix=int(match[2]), distances="dijkstra")
    known = ", ".join(method.name for method in _FIXED)
    raise InputError(
        f"There is no method {name!r}. Choose from {known}, or par-tdbht-P or corr-tdbht-P "
        "with a prefix P from 1 up."
    )
