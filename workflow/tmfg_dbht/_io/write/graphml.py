"""The graph as GraphML, streamed: NetworkX's writer needs the whole graph as Python objects."""

from collections.abc import Iterator

import numpy as np

from tmfg_dbht._analysis.result import Result
from tmfg_dbht._io.write.names import names_in
from tmfg_dbht._io.write.text import Chunk, Picked, formatted_rows, xml_text

_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="label" for="node" attr.name="label" attr.type="string"/>
<key id="cluster" for="node" attr.name="cluster" attr.type="int"/>
<key id="group" for="node" attr.name="group" attr.type="int"/>
<key id="series" for="node" attr.name="series" attr.type="int"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<key id="length" for="edge" attr.name="length" attr.type="double"/>
<graph id="%s" edgedefault="undirected">
"""
_NODE = (
    '<node id="n%s"><data key="label">%s</data><data key="cluster">%s</data>'
    '<data key="group">%s</data><data key="series">%s</data></node>\n'
)
_EDGE = (
    '<edge source="n%s" target="n%s">'
    '<data key="weight">%s</data><data key="length">%s</data></edge>\n'
)


def graphml(result: Result) -> Iterator[Chunk]:
    graph, leaves = result.graph, result.leaf_of
    edges = *graph.edges.T, graph.weights, graph.lengths
    names = Picked(names_in(result, xml_text), leaves)
    yield _HEAD % graph.kind
    if result.settings.matrix == "near":
        yield "<desc>Approximate: grown from lists of near neighbours.</desc>\n"
    yield from formatted_rows(
        _NODE,
        np.arange(graph.n),
        names,
        result.numbered(result.labels[leaves]),
        result.tree.groups[leaves],
        np.bincount(result.vertex_of),
    )
    yield from formatted_rows(_EDGE, *edges)
    yield "</graph>\n</graphml>\n"
