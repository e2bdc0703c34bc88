"""What `cluster` says that it found. The page and run.json have the particulars."""

from collections.abc import Iterator

import numpy as np

from tmfg_dbht._analysis.inheritance import changes_of
from tmfg_dbht._analysis.result import Result

_MOST_SCORED = 50


def _scored_clusters(result: Result) -> Iterator[str]:
    """Largest first."""
    sizes, scores = result.sizes, result.scores
    largest = np.argsort(-sizes, kind="stable")[:_MOST_SCORED]
    for at in largest:
        scored = "".join(f", {name} {score.clusters[at]:.2f}" for name, score in scores.items())
        yield f"Cluster {result.numbers[at]}: {sizes[at]:,} series{scored}"
    if unlisted := len(sizes) - len(largest):
        yield f"The files of --out also have the other {unlisted:,}."


def summary(result: Result, in_depth: bool) -> Iterator[str]:
    """`in_depth` adds the verdict, which takes time, unless the user declined it."""
    how_compared = result.embedding.notes if result.embedding else []
    yield from (line for line in result.findings if line not in how_compared)
    if result.scores:
        yield from _scored_clusters(result)
    if drawn := result.bootstrap:
        yield (
            f"{np.sum(drawn.edges > 0.5):,} of {len(drawn.edges):,} edges are in most draws of the "
            f"bootstrap, whose block length was {drawn.block_length:,}."
        )
    if result.previous:
        yield f"Against the previous result: {changes_of(result)}"
    if result.request.verdict or (in_depth and result.request.wants_verdict):
        from tmfg_dbht._analysis.verdict.judging import verdict_of

        yield str(verdict_of(result))
