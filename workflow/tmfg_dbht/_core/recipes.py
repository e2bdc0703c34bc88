"""The methods by kind of data. Beyond their settings, they decide from the data how to treat it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.options import validated
from tmfg_dbht._core.recognition import is_smooth, recognise, signs_of
from tmfg_dbht._core.series.cleaning import (
    clean_series,
    filled_inside,
    looks_like_prices,
    without_empty_times,
)
from tmfg_dbht._core.series.table import WARNING, SeriesTable
from tmfg_dbht._core.settings import RECIPES, Settings, preset
from tmfg_dbht._core.similarity.matrix import matrix_free_obstacle
from tmfg_dbht._core.similarity.measures import keeps_level, measure_of

# From here on the exact graph takes minutes on a laptop.
_FEWEST_FOR_NEAR = 200_000
# Keeping the gaps takes an n-by-n matrix.
_MOST_WITH_GAPS = 20_000


class Treatment(NamedTuple):
    """What is done to series before they are compared, in the words of the reader's options."""

    missing: str = "error"
    returns: str = "none"
    constant: str = "error"


class Decision(NamedTuple):
    method: str | None  # Never "auto".
    settings: Settings
    treatment: Treatment
    notes: list[str]
    # Then a gap is no error, and none is filled beyond a series' ends.
    for_windows: bool = False


def holds_people(table: SeriesTable) -> bool:
    """A survey has more people than questions."""
    return table.values.ndim == 2 and len(table.values) > table.values.shape[1]


def _returns_of_stocks(table: SeriesTable) -> tuple[str, list[str]]:
    signs = signs_of(table.values)
    if not is_smooth(signs) and not looks_like_prices(table):
        return "none", ["The values do not wander as prices do, so they count as returns."]
    if not signs.is_negative:
        return "log", [
            f"The values count as prices. If they are not, give {spell('returns', 'none')}."
        ]
    return "none", [
        f"{WARNING}the values wander as prices do, but some are negative, so no returns were "
        "taken. Trends make unrelated series correlate, so cluster their differences instead."
    ]


def _with_recipe(settings: Settings, method: str, chosen: Mapping[str, Any]) -> Settings:
    own = preset(method, chosen)
    return replace(settings, **{name: own[name] for name in own.keys() - chosen.keys()})


def _way_with_gaps(table: SeriesTable, settings: Settings) -> str:
    can_keep = measure_of(settings).takes_gaps and settings.matrix in ("auto", "dense")
    if not can_keep or len(table.values) > _MOST_WITH_GAPS:
        return "fill"
    return "pairwise" if settings.min_overlap or np.isnan(table.values.min()) else "error"


def decide(
    table: SeriesTable, settings: Settings, method: str | None, chosen: Mapping[str, Any]
) -> Decision:
    """`table` is as it was read. `chosen` is what the user set, which no method overrides."""
    notes, own = [], {}
    if method in RECIPES:
        if measure_of(settings).is_matrix:
            raise InputError(
                f"The method {method} is for series, and this is a matrix. Leave the method out, "
                f"and give {spell('linkage', 'graph-ward')}."
            )
        # `read` may have taken them already.
        returns = chosen.get("returns", table.origin.get("returns", "none"))
        if method == "auto":
            method, reason = recognise(table, returns != "none")
            notes.append(f"Picked the method {method}, because {reason}.")
        settings = _with_recipe(settings, method, chosen)
        own = {"missing": _way_with_gaps(table, settings), "constant": "drop"}
        if method == "stocks" and returns == "none" and "returns" not in chosen:
            if table.origin.get("fold"):
                raise InputError(
                    f"Prices that were folded have no returns. Leave out {spell('fold')}."
                )
            own["returns"], said = _returns_of_stocks(table)
            notes += said
        if method == "items" and holds_people(table) and "layout" not in chosen:
            notes.append(
                f"{WARNING}there are more series than answers in each, so they may be people. To "
                "cluster the questions, transpose the table."
            )
    if keeps_level(settings):
        own["constant"] = "keep"
    treatment = Treatment(
        **own | {name: chosen[name] for name in Treatment._fields if name in chosen}
    )
    settings = settings.after_reading(treatment.missing)
    many = method in RECIPES and settings.matrix == "auto" and len(table.values) >= _FEWEST_FOR_NEAR
    if many and not matrix_free_obstacle(near := replace(settings, matrix="near")):
        settings = near
        notes.append(
            "With so many series, the graph is the approximate one, near. For the exact one, "
            f"which takes far longer, give {spell('matrix', 'free')}."
        )
    return Decision(method, validated(settings), treatment, notes)


def takes_returns_of_means(table: SeriesTable, treatment: Treatment) -> bool:
    """The reader takes each step's last value only if it knows that returns will follow."""
    origin = table.origin
    averaged = origin.get("resample") and not origin.get("aggregate")
    return bool(averaged) and origin.get("returns") == "none" and treatment.returns != "none"


def treated(table: SeriesTable, decision: Decision, price_hint: bool = True) -> SeriesTable:
    """The series to cluster. Their origin says what was done, so that new ones can follow."""
    treatment = decision.treatment
    done = {name: way for name, way in treatment._asdict().items() if way not in ("error", "none")}
    if decision.for_windows:
        # Each window settles its own gaps and constant series.
        done = {name: way for name, way in done.items() if name == "returns"}
    notes = table.notes + decision.notes
    if takes_returns_of_means(table, treatment):
        done["aggregate"] = "mean"
        notes.append(
            f"{WARNING}each step has its mean price. For its last, read the file with "
            f"{spell('aggregate', 'last')}."
        )
    table = replace(table, notes=notes, origin=table.origin | done)
    if decision.for_windows and treatment.missing in ("error", "interpolate", "fill"):
        table = without_empty_times(table)
        table = table if treatment.missing == "error" else filled_inside(table)
        treatment = treatment._replace(missing="pairwise")
    takes_gaps = measure_of(decision.settings).takes_gaps
    # Whoever names the kind of data needs no hint about it.
    return clean_series(
        table, *treatment, takes_gaps, price_hint and decision.method not in RECIPES
    )
