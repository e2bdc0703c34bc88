"""The outputs that cover all series, where a sample was fitted and the rest were assigned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tmfg_dbht._analysis.model.model import FITS_NONE, REASONS
from tmfg_dbht._analysis.prototypes import Totals
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.arrays import Indices
from tmfg_dbht._core.series.table import WARNING
from tmfg_dbht._io.store.sample import Tally
from tmfg_dbht._io.write.folder import write_folder
from tmfg_dbht._io.write.prototypes import prototype_columns
from tmfg_dbht._io.write.tables import ResultTable
from tmfg_dbht._io.write.text import Chunk

# A model leaves out a few in a hundred even of the kinds that it was fitted on.
_MOST_UNFIT = 0.05
_FEWEST_UNFIT = 10


def _pairs(counts: Indices) -> float:
    return float(np.sum(counts * (counts - 1.0)) / 2)


@dataclass
class Census:
    """Takes the tallies one at a time, since there may be thousands."""

    total: Tally
    # The file, the first row, the series and those that fit no cluster, of each block.
    blocks: list[tuple[str, int, int, int]]

    @classmethod
    def of(cls, files: Sequence[Path]) -> "Census":
        census = cls(Tally.load(files[0]), [])
        total = census.total
        for tally in map(Tally.load, files):
            if census.blocks:
                for name in ("sizes", "sums", "known", "reasons"):
                    setattr(total, name, getattr(total, name) + getattr(tally, name))
                for name, counts in tally.classes.items():
                    total.classes[name] = np.add(counts, total.classes.get(name, 0)).tolist()
            count = int(tally.sizes.sum() + tally.reasons.sum())
            census.blocks.append(
                (tally.file, tally.first_row, count, int(tally.reasons[FITS_NONE]))
            )
        return census

    @property
    def count(self) -> int:
        return sum(block[2] for block in self.blocks)

    @property
    def ari(self) -> float | None:
        if not self.total.classes:
            return None
        table = np.array(list(self.total.classes.values()))
        classes, clusters = _pairs(table.sum(axis=1)), _pairs(table.sum(axis=0))
        chance = classes * clusters / max(1.0, _pairs(table.sum()))
        room = (classes + clusters) / 2 - chance
        return (_pairs(table) - chance) / room if room else 1.0

    def totals(self, result: Result) -> Totals:
        total, numbers = self.total, result.numbers
        with np.errstate(invalid="ignore"):
            means = total.sums[numbers] / total.known[numbers]
        return Totals(total.sizes[numbers], means, int(total.reasons.sum()))

    @property
    def findings(self) -> list[str]:
        reasons = self.total.reasons
        why = ", ".join(f"{count:,} ({REASONS[at]})" for at, count in enumerate(reasons) if count)
        lines = [f"Of all {self.count:,} series, {self.total.sizes.sum():,} have a cluster."]
        lines[0] += f" Those without one: {why}." if why else ""
        file, first, count, unfit = max(
            self.blocks, key=lambda block: (block[3] >= _FEWEST_UNFIT) * block[3] / block[2]
        )
        if unfit >= max(_FEWEST_UNFIT, _MOST_UNFIT * count):
            lines.append(
                f"{WARNING}{unfit / count:.0%} of the {count:,} series from row {first:,} of "
                f"{file} fit no cluster. They may be of a kind that the sample missed. Raise "
                "sample, or delete the set's sample.json to draw from newer files too."
            )
        return lines


def write_totals(folder: Path, result: Result, census: Census) -> None:
    from tmfg_dbht._io.write.page import page

    totals, reasons = census.totals(result), census.total.reasons
    unassigned = np.flatnonzero(reasons)
    counts = {
        "cluster": np.append(result.numbers, np.full(len(unassigned), -1)),
        "series": np.append(totals.sizes, reasons[unassigned]),
        "reason": [""] * len(totals.sizes) + [REASONS[at] for at in unassigned],
    }
    files, *numbers = zip(*census.blocks, strict=True)
    titles = ("first_row", "series", "fit_no_cluster")
    blocks = {"file": list(files), **dict(zip(titles, map(np.array, numbers), strict=True))}

    def prototypes(result: Result) -> Iterator[Chunk]:
        columns = prototype_columns(result) | {"mean": totals.means.ravel()}
        return ResultTable(lambda _: columns).csv(result)

    writers = {
        "counts.csv": ResultTable(lambda _: dict(counts)).csv,
        "blocks.csv": ResultTable(lambda _: dict(blocks)).csv,
        "prototypes.csv": prototypes,
        "clusters.html": lambda result: page(result, totals),
    }
    table = replace(result.table, notes=result.table.notes + census.findings)
    write_folder(folder, writers, replace(result, table=table))
