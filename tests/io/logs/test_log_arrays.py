"""MATLAB files and HDF5 arrays."""

import io

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

TIME = np.array([0, 0.5, 1, 1.5, 2])
KELVIN = np.column_stack([300 + TIME, 400 - TIME])
VECTORS = {"time": TIME, "TC1": KELVIN[:, 0], "TC2": KELVIN[:, 1]}
MATRIX = np.column_stack([TIME, KELVIN])


def mat5(variables, **settings):
    scipy.io.savemat(stream := io.BytesIO(), variables, **settings)
    return stream.getvalue()


def mat73(variables):
    """As MATLAB lays it out: a block of text first, each array transposed, letters as numbers, cells as links."""

    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, own in value.items():
                put(item, key, own)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif np.asarray(value).dtype == object:
            links = [[put(group.file.require_group("#refs#"), f"{name}{i}", own).ref] for i, own in enumerate(value)]
            item, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(np.transpose(value))), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


def hdf5(arrays, **attributes):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for name, value in arrays.items():
            file[name] = value
            file[name].attrs.update(attributes.get(name.split("/")[-1], {}))
    return stream.getvalue()


def assert_record(log):
    assert_allclose(log.time, TIME, atol=1e-4)
    assert_allclose(log.values, KELVIN)


@pytest.mark.parametrize("save", [mat5, lambda own: mat5(own, do_compression=True, oned_as="column"), mat73])
@pytest.mark.parametrize(
    ("variables", "columns", "options"),
    [
        (VECTORS | {"rate": 2.0, "operator": "Ann"}, ["TC1", "TC2"], {}),
        ({"run": VECTORS}, ["TC1", "run.TC2"], {}),
        ({"t": TIME, "T": KELVIN}, ["T(1)", "T(2)"], {}),
        ({"t": TIME, "T": KELVIN.T}, ["T(1)", "T(2)"], {}),
        ({"data": MATRIX}, [2, 3], {"time": 1}),
        ({"data": MATRIX, "colheaders": np.array(["Time (s)", "TC1", "TC2"], object)}, ["TC1", "TC2"], {}),
        (VECTORS | {"time": 740000.25 + TIME / 86400}, ["TC1", "TC2"], {"time_unit": "d"}),
        ({"a": VECTORS | {"time": 2 * TIME}, "b": VECTORS}, ["b/TC1", "b/TC2"], {}),
        ({"a": VECTORS | {"time": 2 * TIME}, "b": VECTORS}, ["TC1", "TC2"], {"group": "b"}),
    ],
)
def test_matlab(read, save, variables, columns, options):
    assert_record(read(save(variables), columns, temperature_unit="K", **options))


def test_matlab_version_4(read):
    assert_record(read(mat5(VECTORS, format="4"), temperature_unit="K"))


STAMPS = np.array([f"2026-03-04T10:00:{t:04.1f}" for t in TIME], "S")
CELSIUS = {"units": "°C"}


@pytest.mark.parametrize(
    "data",
    [
        hdf5({"time": 1e3 * TIME, "TC1": KELVIN[:, 0] - 273.15, "TC2": KELVIN[:, 1]},
             time={"units": "ms since 2026-03-04"}, TC1=CELSIUS, TC2={"Unit": np.bytes_("K")}),
        hdf5({"log": MATRIX}, log={"columns": ["time", "TC1", "TC2"], "units": "s, K, K"}),
        hdf5({"log": np.rec.fromarrays([STAMPS, *KELVIN.T], names="stamp,TC1 [K],TC2 [K]")}),
        hdf5({"time": STAMPS, "sensors/TC1_K": KELVIN[:, 0], "sensors/TC2_K": KELVIN[:, 1]}),
        hdf5({"TC1/data": KELVIN[:, 0], "TC1/time": TIME, "TC2/data": KELVIN[:, 1], "TC2/time": TIME},
             data={"unit": "K"}),
        hdf5({"t": TIME, "T": (10 * (KELVIN - 300)).astype("i2"), "channels": np.array(["TC1", "TC2"], "S")},
             T={"units": "K", "scale_factor": 0.1, "add_offset": 300}),
    ],
    ids=["units", "matrix", "table", "stamps", "groups", "packed"],
)  # fmt: skip
def test_hdf5(read, data):
    assert_record(read(data))


def test_arrays_with_their_own_times_and_a_fill_value(read):
    arrays = {"a/time": [0, 1, 2], "a/TC1": [300, 77, 302], "b/time": [0.5, 2], "b/TC2": [400, 402]}
    log = read(hdf5(arrays, TC1={"_FillValue": 77}), temperature_unit="K")
    assert_allclose(log.time, [0, 0.5, 1, 2])
    assert_allclose(log.values.T, [[300, np.nan, np.nan, 302], [np.nan, 400, np.nan, 402]])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (mat5({"a": VECTORS, "b": VECTORS}), '"a/TC1"'),
        (mat5(VECTORS | {"time": TIME[:3]}), "has 3 samples"),
        (mat5(VECTORS), "temperature_unit"),
        (mat5(VECTORS)[:200], "damaged"),
        (mat5({"rate": 2}), "no vector"),
        (hdf5(VECTORS)[:900], "cannot be read"),
        (hdf5({"T": np.zeros(6, "u4")}, T={"MATLAB_class": "table", "MATLAB_object_decode": 3}), "table2struct"),
        (
            hdf5({"time": TIME, "T": np.zeros(6)}, T={"MATLAB_class": "table", "MATLAB_object_decode": 3}),
            "table2struct",
        ),
    ],
    ids=range(8),
)
def test_array_refusals(refusal, data, words):
    assert words in refusal(data)
