"""The hierarchy as Newick, with no walk over a tree that can be n deep."""

from collections.abc import Iterator

import numpy as np

from tmfg_dbht import _native
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._io.write.names import names_in
from tmfg_dbht._io.write.text import Chunk, Picked, Texts, formatted_rows, newick_text, packed


def newick(result: Result) -> Iterator[Chunk]:
    linkage, n = result.tree.linkage, len(result.names)
    # Children come before their parents, so a subtree ends with its own node.
    first = _native.first_places(linkage, 1)
    places = np.append(first[:n], first[n:] + 2 * linkage[:, 3].astype(np.int64) - 2)
    nodes, branches = np.empty(2 * n - 1, np.int64), np.zeros(2 * n - 1)
    nodes[places], heights = np.arange(2 * n - 1), np.append(np.zeros(n), linkage[:, 2])
    for children in linkage[:, :2].T.astype(np.int64):
        branches[places[children]] = linkage[:, 2] - heights[children]

    # A leaf opens each subtree that starts with it. Any other node closes its own.
    is_leaf, opened = nodes[:-1] < n, np.bincount(first[n:], minlength=2 * n - 2)
    is_depth = np.bincount(opened) > 0
    later = ("," + "(" * depth + "'" for depth in np.flatnonzero(is_depth))
    opening = (1 + np.cumsum(is_depth))[opened] * is_leaf
    opening[0] = 1
    names, offsets = names_in(result, newick_text)
    yield from formatted_rows(
        "%s%s%s%s",
        Picked(packed([")", "(" * opened[0] + "'", *later]), opening),
        Picked(Texts(names, np.append(offsets, len(names))), np.minimum(nodes, n)),
        Picked(packed([":", "':"]), is_leaf.view(np.int8)),
        branches,
    )
    yield ");\n"
