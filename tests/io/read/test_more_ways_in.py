"""Folders, archives, and the formats of other programs."""

import gzip
import io
import json
import os
import sys
import tarfile
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import tmfg_dbht as td
from tmfg_dbht._io.read import ReadOptions, read_matrix, read_series
from tmfg_dbht._io.read.formats import text

X = np.random.default_rng(0).normal(20, 2, size=(5, 12)).round(2)
NAMES = ["007", "ash", "elm", "fir", "oak"]
DATES = pd.date_range("2024-01-13", periods=12, name="Date")
DAYS = DATES.strftime("%Y-%m-%d").tolist()
COLUMNS = pd.DataFrame(X.T, DATES, NAMES)
LONG = COLUMNS.reset_index().melt("Date", var_name="tree", value_name="height")
ARFF = "@relation r\n@attribute id string\n" + "".join(
    f"@attribute 't {n}' real\n" for n in range(12)
)
TSF = "@attribute series_name string\n@attribute start_timestamp date\n@frequency daily\n@data\n"


def taken(path, **options):
    return read_series(path, ReadOptions(**options), clean=False)


def rows(values):
    return [",".join(map(str, row)) for row in values]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def spss(path):
    pytest.importorskip("pyreadstat").write_sav(COLUMNS.add_prefix("v").reset_index(), path)


def r_frame(path):
    frame = COLUMNS.add_prefix("v").reset_index().assign(Date=DAYS)
    # The writer of R files cannot take the newest pandas' own type for text.
    frame = frame.astype({"Date": object})
    pytest.importorskip("rdata").write_rda(path, {"trees": frame, "n": 3})


def netcdf(engine):
    def write(path):
        pytest.importorskip("h5netcdf")
        coordinates = {"tree": NAMES, "time": DATES.to_numpy()[::-1]}
        array = pytest.importorskip("xarray").DataArray(X[:, ::-1], coordinates, name="height")
        array.T.to_netcdf(path, engine=engine)

    return write


FILES = {
    "records": LONG.assign(Date=DAYS * 5).to_json(orient="records"),
    "json lines": LONG.to_json(orient="records", lines=True, date_format="iso"),
    "json columns": COLUMNS.to_json(),
    "json split": COLUMNS.to_json(orient="split"),
    "json table": LONG.to_json(orient="table", index=False),
    "json lists": json.dumps(COLUMNS.to_dict("list")),
    "json series": json.dumps([{"id": n, "y": list(x)} for n, x in zip(NAMES, X, strict=True)]),
    "arff": ARFF + "@data\n" + "".join(f"'{n}',{x}\n" for n, x in zip(NAMES, rows(X), strict=True)),
    "tsf": TSF
    + "".join(f"{n}:2024-01-13 00-00-00:{x}\n" for n, x in zip(NAMES, rows(X), strict=True)),
    "stata": written(
        lambda file: LONG.astype({"tree": "category"})[["tree", "Date", "height"]].to_stata(
            file, write_index=False
        )
    ),
    "matlab": written(lambda file: savemat(file, {"rate": 5, "trees": X}, do_compression=True)),
    "durations": COLUMNS.set_axis(pd.timedelta_range(0, periods=12, freq="s")).to_parquet(),
    "periods": COLUMNS.set_axis(pd.period_range("2020", periods=12, freq="W")).to_parquet(),
    "spss": spss,
    "r": r_frame,
    "netcdf 3": netcdf("scipy"),
    "netcdf 4": netcdf("h5netcdf"),
}


@pytest.mark.parametrize("kind", FILES)
def test_format_holds_the_same_series_within_the_same_limits(kind, save, tmp_path):
    path = tmp_path / "data"
    FILES[kind](path) if callable(FILES[kind]) else save(FILES[kind], "data")
    table = taken(path)
    assert_array_equal(table.values, X)
    assert [name.removeprefix("v") for name in table.names] == (
        list("01234") if kind == "matlab" else NAMES
    )
    assert_array_equal(taken(path, **table.layout).values, X)
    with pytest.raises(td.InputError, match="--max-cells"):
        taken(path, max_cells="50")
    if kind not in ("arff", "tsf", "json lines"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        with pytest.raises(td.InputError):
            taken(path)


@pytest.mark.parametrize("kind", FILES)
def test_max_bytes_holds_for_a_compressed_file_of_any_format(kind, save, tmp_path):
    path = tmp_path / "data"
    FILES[kind](path) if callable(FILES[kind]) else save(FILES[kind], "data")
    # R's files come compressed.
    content = gzip.decompress(path.read_bytes()) if kind == "r" else path.read_bytes()
    path.write_bytes(gzip.compress(content))
    with pytest.raises(td.InputError, match="--max-bytes"):
        taken(path, max_bytes=str(len(content) - 1))
    assert_array_equal(taken(path, max_bytes="1M").values, X)


# As floats, these take 64,000 bytes, and any format compresses them well.
REPEATS = np.resize(X, (5, 1600))


def packed_netcdf(path):
    pytest.importorskip("h5netcdf")
    array = pytest.importorskip("xarray").DataArray(REPEATS, dims=("tree", "time"), name="height")
    array.to_netcdf(path, engine="h5netcdf", encoding={"height": {"zlib": True}})


def packed_h5ad(path):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.create_dataset("X", data=REPEATS, compression="gzip")
        file.create_group("obs")
        file.create_group("var")


def packed_spss(path):
    frame = pd.DataFrame(REPEATS.T, columns=list("abcde"))
    pytest.importorskip("pyreadstat").write_sav(frame, path, compress=True)


PACKED = {
    "netcdf": packed_netcdf,
    "h5ad": packed_h5ad,
    "spss": packed_spss,
    "matlab": lambda path: savemat(path, {"trees": REPEATS}, do_compression=True),
    "feather": pd.DataFrame(REPEATS.T, columns=NAMES).to_feather,
    "parquet": partial(pd.DataFrame(REPEATS.T, columns=NAMES).to_parquet, use_dictionary=False),
    "gzip": partial(pd.DataFrame(REPEATS.T, columns=NAMES).to_csv, compression="gzip"),
}


@pytest.mark.parametrize("kind", PACKED)
def test_max_bytes_holds_for_a_format_that_compresses_itself(kind, tmp_path):
    PACKED[kind](path := tmp_path / "data.bin")
    assert path.stat().st_size < 40_000
    with pytest.raises(td.InputError, match="--max-bytes"):
        taken(path, max_bytes="40000")
    assert_array_equal(taken(path, max_bytes="100K").values, REPEATS)


@pytest.mark.parametrize("name", ["{}.csv.gz", "{}.parquet", "{}.mat", "tree={}/part-0.parquet"])
def test_the_files_of_a_folder_share_max_bytes(name, tmp_path):
    for tree, values in zip(NAMES, REPEATS, strict=True):
        (path := tmp_path / name.format(tree)).parent.mkdir(exist_ok=True)
        frame = pd.DataFrame({"step": range(len(values)), "height": values})
        if path.suffix == ".mat":
            savemat(path, {"height": values}, do_compression=True)
        elif path.suffix == ".parquet":
            frame.to_parquet(path, use_dictionary=False)
        else:
            frame.to_csv(path, index=False)
    assert_array_equal(taken([path], max_bytes="40000").values.ravel(), values)
    with pytest.raises(td.InputError, match="--max-bytes"):
        taken(tmp_path, max_bytes="40000")
    assert_array_equal(taken(tmp_path, max_bytes="1M").values, REPEATS)


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    monkeypatch.delitem(sys.modules, "tmfg_dbht._io.read.formats.spss", raising=False)
    with pytest.raises(td.InputError, match=r"SPSS files need .*tmfg-dbht\[formats\]"):
        read(b"$FL2@(#) SPSS DATA FILE")


def test_forecast_series_line_up_by_their_starts(read):
    table = read(TSF + "a:2024-01-13 00-00-00:1,2,3\nb:2024-01-14 00-00-00:4,?,6\n")
    assert_array_equal(table.values, [[1, 2, 3, np.nan], [np.nan, 4, np.nan, 6]])
    assert table.times == DAYS[:4]


def test_relational_arff_gives_channels(read):
    top = "@relation r\n@attribute s relational\n@end s\n@attribute c {u,v}\n@data\n"
    table = read(top + "'1,2,3\\n4,5,6',u\n'7,8,9\\n1,?,3',v\n")
    assert_array_equal(table.values, [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [1, np.nan, 3]]])
    assert table.labels == ["u", "v"]


def test_the_cells_of_a_grid_are_named_by_their_coordinates(tmp_path):
    grid = np.vstack([X, np.full(12, np.nan)]).T.reshape(12, 2, 3)
    axes = {"time": DATES.to_numpy(), "lat": [47.5, 48.0], "lon": [8.0, 8.5, 9.0]}
    array = pytest.importorskip("xarray").DataArray(grid, axes, name="sst")
    array.to_netcdf(path := tmp_path / "x.nc", engine="scipy")
    table = taken(path, since="2024-01-15")
    assert (table.names[1], table.names[-1]) == ("lat=47.5 lon=8.5", "lat=48 lon=8.5")
    assert_array_equal(table.values, X[:, 2:])


def prices(name):
    return pd.DataFrame({"Open": COLUMNS[name] + 1, "Close": COLUMNS[name], "Volume": 7})


FOLDERS = {
    "a value": {f"{name}.csv": COLUMNS[name].rename("kwh").to_csv() for name in NAMES},
    "fields": {f"{name}.csv": prices(name)[::-1].to_csv() for name in NAMES},
    "no corner": {f"{name}.csv": COLUMNS[[name]].rename_axis(None).to_csv() for name in NAMES},
    "no times": {f"{name}.txt": COLUMNS[name].to_csv(index=False, header=False) for name in NAMES},
    "arrays": {
        f"{n}.npy": written(lambda f, x=x: np.save(f, x)) for n, x in zip(NAMES, X, strict=True)
    },
    "parquet": {f"{name}.parquet": prices(name).to_parquet() for name in NAMES},
    "a row": {f"{name}.csv": row for name, row in zip(NAMES, rows(X), strict=True)},
    "days": {f"{day:%m%d}.csv": part.to_csv(index=False) for day, part in LONG.groupby("Date")},
    "weeks": {"a.csv": COLUMNS[7:].to_csv(), "b.csv": COLUMNS[:7].to_csv()},
    "groups": {"a.csv": COLUMNS[NAMES[:2]].to_csv(), "b.csv": COLUMNS[NAMES[2:]].to_csv()},
    "long": {"a.csv": LONG[:30].to_csv(index=False), "b.csv": LONG[30:].to_csv(index=False)},
    "partitions": {
        f"tree={name}/part-0.parquet": part.drop(columns="tree").to_parquet(index=False)
        for name, part in LONG.groupby("tree")
    },
}


@pytest.mark.parametrize("kind", FOLDERS)
def test_files_make_one_table_in_a_folder_an_archive_or_a_list(kind, tmp_path):
    files = FOLDERS[kind] | {"README.md": "Trees", ".hidden": "?"}
    tar, zipped = tmp_path / "all.tar.gz", tmp_path / "all.zip"
    with tarfile.open(tar, "w:gz") as first, zipfile.ZipFile(zipped, "w") as second:
        for name, content in files.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            first.add(path, f"in/{name}")
            second.write(path, name)
    listed = [tmp_path / "in" / name for name in FOLDERS[kind]]
    pattern = tmp_path / "in" / "**" / f"*{listed[0].suffix}"
    for data, sheet in (
        (tmp_path / "in", None),
        (tar, None),
        (zipped, "*"),
        (listed, None),
        (pattern, None),
    ):
        table = taken(data, sheet=sheet)
        assert table.names == NAMES
        assert_array_equal(table.values, X)
    assert table.times == (None if kind in ("no times", "arrays", "a row") else DAYS)
    with pytest.raises(td.InputError, match="--max-cells"):
        taken(tmp_path / "in", max_cells="55")


def test_a_fault_in_a_folder_names_its_file(save, tmp_path):
    for name in NAMES:
        save(prices(name).rename(columns={"Close": "Mid"}).to_csv(), f"{name}.csv")
    with pytest.raises(td.InputError, match=r"could be 'Open', 'Mid', 'Volume'.*--field"):
        taken(tmp_path)
    assert_array_equal(taken(tmp_path, field="Mid,Open").values, np.stack([X, X + 1], axis=1))
    save(prices("elm").to_csv().replace(str(X[2, 3]), "tall"), "elm.csv")
    with pytest.raises(td.InputError, match=r"elm.csv: 'tall' in row 5"):
        taken(tmp_path, field="Open")


def test_a_file_that_changes_while_it_is_read_is_refused(save, monkeypatch):
    path, body = save(COLUMNS.to_csv()), text.DelimitedGrid.body

    def overwritten(grid, plan):
        path.write_text((COLUMNS + 1).round(2).to_csv())
        os.utime(path, ns=(1, 1))
        return body(grid, plan)

    monkeypatch.setattr(text.DelimitedGrid, "body", overwritten)
    with pytest.raises(td.InputError, match="changed while"):
        taken(path)


@pytest.mark.parametrize(
    ("titles", "second"),
    [
        ([f"H{hour}" for hour in range(1, 25)], "2024-01-13 01:00:00"),
        ([f"{hour % 24}:00" for hour in range(1, 25)], "2024-01-13 02:00:00"),
        (pd.date_range("2001", periods=12, freq="MS").strftime("%b"), "2001-02"),
    ],
)
def test_rows_of_days_or_years_join_up(titles, second, read):
    values = np.random.default_rng(1).normal(size=(5, 3 * len(titles))).round(3)
    starts = {"date": DAYS[:3]} if len(titles) == 24 else {"year": [2001, 2002, 2003]}
    index = pd.MultiIndex.from_product([NAMES, *starts.values()], names=["site", *starts])
    frame = pd.DataFrame(values.reshape(15, -1), index, titles)
    table = read(frame.assign(Total=frame.sum(axis=1))[::-1].to_csv())
    assert_array_equal(table.values, values[::-1])
    assert (table.times[1], [entry.name for entry in table.left_out]) == (second, ["Total"])


def test_python_reads_a_frame_long_or_wide():
    for frame in (LONG, COLUMNS, COLUMNS.T, LONG.set_index(["tree", "Date"])):
        before, table = (
            frame.copy(),
            td.read(frame, missing_codes=float(X[0, 0]), missing="pairwise"),
        )
        assert (table.names, table.times) == (NAMES, DAYS)
        assert_array_equal(table.values, np.where(X[0, 0] == X, np.nan, X))
        assert frame.equals(before)


def test_condensed_distances_are_unfolded(save):
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    for content in (
        "1,2,3,4,5,6",
        "1\n2\n3\n4\n5\n6\n",
        written(lambda f: np.save(f, np.arange(1.0, 7))),
    ):
        assert_array_equal(read_matrix(save(content), ReadOptions(), 0.0).values, expected)
