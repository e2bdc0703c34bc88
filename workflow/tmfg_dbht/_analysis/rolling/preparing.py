"""The decision for rolling windows, whose series may start late and end early."""

from collections.abc import Mapping
from typing import Any

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.recipes import Decision, Treatment, decide
from tmfg_dbht._core.series.table import SeriesTable
from tmfg_dbht._core.settings import RECIPES, Settings
from tmfg_dbht._core.similarity.measures import keeps_level, measure_of


def decide_for_windows(
    table: SeriesTable, settings: Settings, method: str | None, chosen: Mapping[str, Any]
) -> Decision:
    """`decide` for all windows at once. A method by kind fills no gap, which would look ahead."""
    decision = decide(table, settings, method, chosen)
    settings, (missing, returns, _) = decision.settings, decision.treatment
    if missing == "stretch":
        raise InputError(
            f"Windows need the series to keep their times, which {spell('missing', 'stretch')} "
            "undoes. Leave it out: a series is in the windows that it covers."
        )
    if method in RECIPES and "missing" not in chosen:
        # Also with no gap yet, so that the first one does not change the settings of past windows.
        keeps = missing != "fill" and measure_of(settings).takes_gaps
        settings, missing = settings.after_reading("pairwise" if keeps else "error"), "error"
    treatment = Treatment(missing, returns, "keep" if keeps_level(settings) else "drop")
    return decision._replace(settings=settings, treatment=treatment, for_windows=True)
