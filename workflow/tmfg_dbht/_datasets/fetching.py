"""Download a UCR set through aeon, and accept it only whole.

aeon does not retry, lock or verify, and it caches a transfer that was cut at a line end. So it
downloads into a folder aside, through an opener that checks each transfer.
"""

import hashlib
import io
import json
import shutil
import socket
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any
from unittest.mock import patch
from urllib.error import HTTPError, URLError
from urllib.request import Request

import tenacity

from tmfg_dbht._datasets.sources import SPLITS
from tmfg_dbht._errors import InputError
from tmfg_dbht._files import atomic_path

ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 2.0
STALL_SECONDS = 30.0

# The series in each of the paper's sets: the last check when the server gives no checksum.
_SERIES = {
    "CBF": 930,
    "Crop": 24000,
    "ECG5000": 5000,
    "ElectricDevices": 16637,
    "FreezerSmallTrain": 2878,
    "HandOutlines": 1370,
    "InsectWingbeatSound": 2200,
    "Mallat": 2400,
    "MixedShapesRegularTrain": 2925,
    "MixedShapesSmallTrain": 2525,
    "NonInvasiveFetalECGThorax1": 3765,
    "NonInvasiveFetalECGThorax2": 3765,
    "ShapesAll": 1200,
    "SonyAIBORobotSurface2": 980,
    "StarLightCurves": 9236,
    "UWaveGestureLibraryAll": 4478,
    "UWaveGestureLibraryX": 4478,
    "UWaveGestureLibraryY": 4478,
}


class UnreachableError(InputError):
    """The network did not deliver the data set."""


class _PassingError(UnreachableError):
    """A failure that another attempt may not meet."""


def _network_error(error: OSError | HTTPException) -> UnreachableError:
    if isinstance(error, HTTPError):
        passing = (
            error.code == HTTPStatus.TOO_MANY_REQUESTS
            or error.code >= HTTPStatus.INTERNAL_SERVER_ERROR
        )
        kind = _PassingError if passing else UnreachableError
        return kind(f"the server answered HTTP {error.code}")
    if isinstance(error, URLError):
        # Retrying where there is no network at all would only delay every run.
        return UnreachableError(f"no connection: {error.reason}")
    if isinstance(error, socket.timeout):
        return _PassingError("the transfer stalled")
    return _PassingError("the transfer was cut short")


class _CheckedOpener:
    """Stands in for aeon's urlopen: first for the record, then for each file that it lists."""

    def __init__(self, urlopen: Callable[..., Any]) -> None:
        self._urlopen = urlopen
        self._listed: dict[str, dict[str, Any]] | None = None
        self.checksums_matched = True
        self.lengths_matched = True

    def __call__(self, request: Request, timeout: float) -> io.BytesIO:
        try:
            with self._urlopen(request, timeout=min(timeout, STALL_SECONDS)) as response:
                # Unlike aeon's reads in chunks, this raises when Content-Length is not reached.
                body = response.read()
                announced = "Content-Length" in getattr(response, "headers", ())
        except (OSError, HTTPException) as error:
            raise _network_error(error) from error
        if self._listed is None:
            self._listed = self._read_record(body)
        else:
            self._verify(body, self._listed.get(request.full_url, {}), announced)
        return io.BytesIO(body)

    @staticmethod
    def _read_record(body: bytes) -> dict[str, dict[str, Any]]:
        try:
            files = json.loads(body)["files"]
            names = [Path(entry.get("key") or entry["filename"]) for entry in files]
            listed = {link: entry for entry in files for link in entry["links"].values()}
        except (ValueError, KeyError, TypeError, AttributeError):
            raise _PassingError("the server's answer was not a list of files") from None
        if any(len(name.parts) != 1 for name in names):
            raise InputError("the server lists a file outside the data set's folder")
        return listed

    def _verify(self, body: bytes, entry: dict[str, Any], announced: bool) -> None:
        if len(body) < entry.get("size", 0):
            raise _PassingError("the transfer was cut short")
        algorithm, _, digest = str(entry.get("checksum")).partition(":")
        if algorithm not in hashlib.algorithms_guaranteed:
            self.checksums_matched = False
            self.lengths_matched &= announced or "size" in entry
        elif hashlib.new(algorithm, body, usedforsecurity=False).hexdigest() != digest:
            raise InputError(f"{entry.get('key')} does not match its checksum")


def _first_cause(error: BaseException) -> BaseException:
    """aeon wraps every failure in one or two ValueErrors."""
    while error.__cause__ is not None and not isinstance(error, InputError):
        error = error.__cause__
    return error


def _attempt(name: str, aside: Path) -> None:
    from aeon.datasets import _data_loaders, load_classification

    shutil.rmtree(aside, ignore_errors=True)
    opener = _CheckedOpener(_data_loaders.urlopen)
    try:
        with patch.object(_data_loaders, "urlopen", opener):
            series, _ = load_classification(name, extract_path=str(aside))
    except (ValueError, OSError, IndexError) as wrapped:
        cause = _first_cause(wrapped)
        if isinstance(cause, UnreachableError) or getattr(cause, "errno", None):
            raise cause from None
        if not opener.lengths_matched:
            raise _PassingError("the transfer was cut short") from cause
        raise InputError(f"The download of {name!r} is damaged: {cause}") from None
    if not opener.checksums_matched and len(series) < _SERIES.get(name, 0):
        raise _PassingError(f"only {len(series):,} of {_SERIES[name]:,} series arrived")
    if not opener.lengths_matched and name not in _SERIES:
        raise UnreachableError("the server gave no size or checksum to verify the transfer by")


def fetch(name: str, download_dir: Path) -> None:
    """Leave the whole data set in `download_dir / name`, or raise UnreachableError."""
    target = download_dir / name
    aside = download_dir / f".aside.{name}"
    receipt = download_dir / f"{name}.txt"
    # Writing the receipt is also the lock that makes a second caller wait.
    with atomic_path(receipt) as partial:
        partial.write_text(f"{name}, from the UCR archive (Dau and others), fetched by aeon.\n")
        if all((target / f"{name}_{split}.ts").is_file() for split in SPLITS):
            return
        try:
            tenacity.Retrying(
                retry=tenacity.retry_if_exception_type(_PassingError),
                stop=tenacity.stop_after_attempt(ATTEMPTS),
                wait=tenacity.wait_exponential(multiplier=FIRST_PAUSE_SECONDS),
                reraise=True,
            )(_attempt, name, aside)
            (aside / name).replace(target)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
