"""Rows as text, against Python's own digits, and files that are written side by side."""

import errno
import threading
from decimal import Decimal

import numpy as np
import pytest

import tmfg_dbht as td
from tmfg_dbht._io.write.folder import write_folder
from tmfg_dbht._io.write.text import Picked, csv_cell, formatted_rows, packed


def lines(template, *columns):
    return b"".join(formatted_rows(template + "\n", *columns)).decode().splitlines()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_read_back_exactly_and_usual_ones_have_the_fewest_digits(dtype):
    random, limits = np.random.default_rng(0), np.finfo(dtype)
    edges = np.append(2.0 ** np.arange(-100, 60), 10.0 ** np.arange(-25, 20)).astype(dtype)
    parts = [
        *(edges, np.nextafter(edges, dtype(0)), np.nextafter(edges, dtype(np.inf))),
        random.normal(size=5000) * 10.0 ** random.integers(-14, 18, 5000),
        random.random(1000).round(3),
        # Some of these lie halfway between two decimals.
        2.0 ** (limits.nmant - 3) + np.arange(100) / 8,
        [limits.max, limits.smallest_subnormal, -limits.smallest_normal],
    ]
    values = np.concatenate(parts).astype(dtype)
    texts = lines("%s", values)
    assert np.array_equal(np.array(texts).astype(dtype), values)
    for text, value in zip(texts, values, strict=True):
        if 1e-6 < abs(value) < 1e6 or 2.0 ** (limits.nmant - 3) <= value < 2.0**limits.nmant:
            assert Decimal(text) == Decimal(str(value))


def test_the_notation_of_floats():
    texts = "0 -0 1 -1200 0.5 12.25 0.000001 1e-7 -1.5e-7 9999999999 1e+10 1.25e+12 nan inf -inf"
    assert lines("%s", np.array(texts.split(), float)) == texts.split()


def test_columns_of_every_kind_and_stride_over_several_blocks():
    count, names = 70_000, ["a", "", "Öl, €"]
    pairs = np.arange(2 * count).reshape(count, 2) - 5
    places = (np.arange(count) % 3).astype(np.int8)
    picked = Picked(packed(names, csv_cell), places)
    found = lines("<%s|%s%s>%s", pairs[::-1, 1], picked, pairs[:, 0].astype(np.int32), places > 0)
    cells = zip(pairs[::-1, 1].tolist(), places.tolist(), pairs[:, 0].tolist(), strict=True)
    quoted = ["a", "", '"Öl, €"']
    assert found == [f"<{a}|{quoted[at]}{b}>{at > 0}" for a, at, b in cells]


@pytest.mark.parametrize("place", [-1, 2])
def test_a_place_beyond_the_texts_is_refused(place):
    with pytest.raises(ValueError, match="no such text"):
        lines("%s", Picked(packed(["a", "b"]), np.array([0, place])))


@pytest.mark.parametrize("failing", ["own", "bulk"])
def test_a_failure_on_either_thread_stops_the_other_and_leaves_the_earlier_run(failing, tmp_path):
    write_folder(tmp_path, dict.fromkeys(("own", "bulk"), list), "old")
    both_began, ran_out = threading.Barrier(2, timeout=60), []

    def full(_):
        both_began.wait()
        yield "half"
        raise OSError(errno.ENOSPC, "full")

    def long(_):
        both_began.wait()
        yield from ("" for _ in range(10**8))
        ran_out.append(True)

    writers = {"own": long, "bulk": long} | {failing: full}
    with pytest.raises(td.InputError, match=f"No room to write .*{failing}:"):
        write_folder(tmp_path, writers, None, bulk=["bulk"], threads=2)
    assert not ran_out
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        writers, "old"
    )
