"""Users' files to series, matrices and labels. Importing this does not import pandas."""

from tmfg_dbht._reading.cleaning import clean_series
from tmfg_dbht._reading.files import read_labels, read_matrix, read_series
from tmfg_dbht._reading.options import CHOICES, ReadOptions
from tmfg_dbht._reading.table import LeftOut, SeriesTable

__all__ = [
    "CHOICES",
    "LeftOut",
    "ReadOptions",
    "SeriesTable",
    "clean_series",
    "read_labels",
    "read_matrix",
    "read_series",
]
