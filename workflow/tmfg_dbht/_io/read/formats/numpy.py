"""NumPy's .npy files, and the series in any bare array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.resources import memory_limit, require_memory
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._base.system import mapping
from tmfg_dbht._core.series.table import WARNING, SeriesTable, class_names, describe_shape, numbered
from tmfg_dbht._io.read.limits import SMALLER_TABLE
from tmfg_dbht._io.read.source import Source

# A larger file is mapped, to leave the memory to the clustering.
_SHARE_OF_MEMORY = 1 / 8
_VALUES_AT_ONCE = 1 << 22


def load(source: Source) -> SeriesTable:
    return array_series(load_matrix(source).values, "an array", source)


def load_matrix(source: Source) -> SeriesTable:
    """In its own type. It is copied into memory, since a map dies if the file is saved anew."""
    # Mapping checks the header against the file's size.
    path = source.plain_path
    with mapping():
        array: Any = path and np.load(path, mmap_mode="r", allow_pickle=False)
    if array is None or array.nbytes <= _SHARE_OF_MEMORY * memory_limit():
        with source.open() as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
    if array.dtype.kind not in "fiub":
        raise InputError(f"the array holds {array.dtype}, not real numbers. Save it as floats.")
    if array.ndim == 3 and 1 in array.shape[1:]:
        array = array.squeeze(1 if array.shape[1] == 1 else 2)
    return SeriesTable(np.asarray(array), [])


def _as_doubles(array: NDArray[Any], source: Source) -> NDArray[np.float64]:
    """Only an array of another type or order is copied."""
    if array.dtype == np.float64 and array.flags.c_contiguous:
        return np.asarray(array)
    values, step = np.empty(array.shape), _VALUES_AT_ONCE // max(1, array[0].size) + 1
    for begin in range(0, len(array), step):
        values[begin : begin + step] = array[begin : begin + step]
        source.report(begin / len(array))
    return values


def array_series(array: NDArray[Any], holder: str, source: Source) -> SeriesTable:
    layout = source.options.layout
    if layout == "long" or "present" in (source.options.header, source.options.index):
        raise InputError(
            f"an array holds values only, so its {spell('layout')} is rows, columns or ucr, and it "
            f"has no {spell('header')} or {spell('index')}."
        )
    if array.size == 0:
        raise InputError(f"the array is empty: its shape is {array.shape}.")
    if source.is_part and array.size in array.shape:
        array, layout = array.reshape(1, -1), "rows"
    if array.ndim not in (2, 3):
        raise InputError(
            f"the array has shape {array.shape}. Save one of shape (series, time points) or "
            "(series, channels, time points)."
        )
    if array.dtype != np.float64:
        require_memory(8 * array.size, "the array, as floats,", SMALLER_TABLE)
    labels, how = None, f"a series in each {'column' if layout == 'columns' else 'row'}"
    if layout == "columns":
        array = array.swapaxes(-1, -2)
    elif layout == "ucr" and array.ndim == 3:
        raise InputError(
            f"an array with channels has no column of labels. Remove {spell('layout', 'ucr')}."
        )
    elif layout == "ucr":
        labels, array = class_names([str(label) for label in array[:, 0]]), array[:, 1:]
    values, channels = _as_doubles(array, source), None
    source.found["layout"] = "rows" if layout == "auto" else layout
    if values.ndim == 3:
        channels = numbered(values.shape[1])
        how = "the channels " + ("last" if layout == "columns" else "before the time points")
        if layout == "auto" and values.shape[1] > values.shape[2]:
            source.notes.append(
                f"{WARNING}there are more channels than time points. If the channels come last, as "
                f"in tslearn, give {spell('layout', 'columns')}."
            )
    how += f" ({spell('layout')}), named by position"
    note = f"Read {describe_shape(values)} from {holder}: {how}."
    return SeriesTable(values, numbered(len(values)), None, labels, [], [note], channels)
