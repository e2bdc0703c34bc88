"""One entry of `datasets`, and the flags that each stage takes for it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from tmfg_dbht._datasets.sources import require_folder_name
from tmfg_dbht._errors import InputError
from tmfg_dbht._methods import method_named
from tmfg_dbht._reading import ReadOptions
from tmfg_dbht._workflow.config import Config

_FILES_OF_THE_RUN = (
    "README.md",
    "report.html",
    "scores.txt",
    "skipped.json",
    "summary.csv",
    "summary.parquet",
)


def flags(**values: object) -> list[str]:
    """`--name=value` words. Joined so, a value that starts with a dash stays a value."""
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in values.items()
        if value is not None and value is not False
    ]


@dataclass(frozen=True, kw_only=True)
class Dataset:
    name: str
    path: str | None
    labels: str | None
    k: int | None
    methods: tuple[str, ...]
    similarity: str
    transform: str
    dtype: str
    linkage: str
    matrix: str
    duplicates: str
    first_clique: str
    hub_spacing: int | None
    hub_radius: float
    reading: Mapping[str, str]

    def similarity_for(self, method: str) -> str:
        return method_named(method).similarity or self.similarity

    def linkage_for(self, method: str) -> str:
        return method_named(method).linkage or self.linkage

    def obstacle(self, method: str, matrix: str) -> str | None:
        """Why `method` cannot run on this data set, if it cannot."""
        own_similarity = self.similarity_for(method) != self.similarity
        if own_similarity and self.similarity == "precomputed":
            return "it needs series, and the file is a matrix"
        if matrix == "free" and (own_similarity or method_named(method).graph != "exact"):
            return "it needs the n-by-n matrix: set matrix to 'dense' to run it"
        return None

    def pearson_flags(self, similarity: str, matrix: str) -> list[str]:
        return flags(
            similarity=similarity, transform=self.transform, dtype=self.dtype, matrix=matrix
        )

    def inspect_flags(self) -> list[str]:
        """`auto` gives up the methods that need the matrix only where it would not fit."""
        needs_matrix = [self.obstacle(method, "free") is not None for method in self.methods]
        matrix = "dense" if all(needs_matrix) else self.matrix
        return self.pearson_flags(self.similarity, matrix) + flags(
            dense_if_it_fits=matrix == "auto" and any(needs_matrix)
        )

    def tmfg_flags(self, method: str) -> list[str]:
        recipe = method_named(method)
        return flags(
            method=recipe.graph,
            prefix=recipe.prefix,
            first_clique=self.first_clique,
            vector_scan=recipe.vector_scan,
            vector_sort=recipe.vector_sort,
        )

    def apsp_flags(self, method: str, matrix: str) -> list[str]:
        distances = method_named(method).distances
        if distances == "hub":
            return flags(method="hub", hub_spacing=self.hub_spacing, hub_radius=self.hub_radius)
        return flags(method=distances, compact=matrix == "free")

    def recorded_settings(self, method: str, matrix: str) -> list[str]:
        """What the outputs record of how they were made."""
        settings = {
            "method": method,
            "similarity": self.similarity_for(method),
            "transform": self.transform,
            "linkage": self.linkage_for(method),
            "dtype": self.dtype,
            "matrix": matrix,
            "duplicates": self.duplicates,
            "first_clique": self.first_clique,
            **self.reading,
        }
        return [f"--setting={key}={value}" for key, value in settings.items()]


def _methods(entry: Config, config: Config) -> tuple[str, ...]:
    only = config["only_methods"]
    if "methods" not in entry:
        return tuple(only or config["methods"])
    return tuple(method for method in entry["methods"] if not only or method in only)


def dataset_from(name: str, config: Config) -> Dataset:
    require_folder_name(name)
    if name in _FILES_OF_THE_RUN:
        raise InputError(f"{name!r} cannot name a data set: the workflow writes that file.")
    entry = config["datasets"][name]
    values: dict[str, Any] = {
        key.name: entry.get(key.name, config.get(key.name)) for key in fields(Dataset)
    }
    reading = {key.name: entry[key.name] for key in fields(ReadOptions) if key.name in entry}
    # Only scoring reads the labels, so that new ones rerun nothing before it.
    reading.pop("labels", None)
    try:
        ReadOptions(**reading)
        for method in entry.get("methods", ()):
            method_named(method)
    except InputError as error:
        raise InputError(f"In 'datasets.{name}': {error}") from None
    own_file = "path" in entry
    values["matrix"] = values["matrix"] or ("auto" if own_file else "dense")
    values["duplicates"] = values["duplicates"] or ("merge" if own_file else "keep")
    values |= {"name": name, "methods": _methods(entry, config), "reading": reading}
    dataset = Dataset(**values)
    if dataset.similarity == "precomputed" and not own_file:
        raise InputError(f"In 'datasets.{name}': similarity 'precomputed' needs a path.")
    return dataset
