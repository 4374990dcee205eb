"""Reads each export of the run in the current folder with a client, and compares the numbers."""

import json
import struct
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

XYZ = ["x", "y", "z"]
rest = pd.read_parquet("run/particles.parquet")
trajectory = pd.read_parquet("run/trajectory")
frames = [frame for _, frame in trajectory.groupby("step")]
assert trajectory.activation_time.isna().any() and trajectory.activation_time.notna().any()

text = pd.read_csv("all.csv", float_precision="round_trip").astype(trajectory.dtypes)
pd.testing.assert_frame_equal(text, trajectory, check_exact=True)
some = pl.read_csv("some.csv")
assert some.columns == ["step", "time", "id", *XYZ, "potential", "velocity_y"]
assert_allclose(some["time"].unique().sort(), [0, 0.03, 0.04])
assert pl.read_ipc("all.arrow").equals(pl.read_parquet("run/trajectory/*.parquet"))
assert pa.ipc.open_file("all.arrow").schema.field("potential").metadata[b"unit"] == b"V"

series = ElementTree.parse("vtk/particles.pvd").iter("DataSet")
for entry, frame in zip(series, frames, strict=True):
    assert float(entry.get("timestep")) == frame.time.iloc[0]
    reader = vtkXMLUnstructuredGridReader(file_name=f"vtk/{entry.get('file')}")
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetNumberOfCells() == len(rest)
    assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()), frame[XYZ])
    for name, values in [
        ("velocity", frame[[f"velocity_{axis}" for axis in XYZ]]),
        ("activation_time", frame.activation_time),
        ("body", rest.body == "cloud"),
    ]:
        assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)), values)


def corners(mesh):
    return mesh.points[np.concatenate([block.data for block in mesh.cells])]


first, last = meshio.read("first.obj"), meshio.read("last.ply")
for cells, (_, body) in zip(first.cells, rest.groupby("body", sort=False), strict=True):
    edges = Counter((t[k], t[k - 1]) for t in cells.data.tolist() for k in range(3))
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    assert_allclose(np.linalg.det(first.points[cells.data]).sum() / 6, body.volume.sum(), rtol=0.03)

# The box keeps its own surface, and the cloud's falls as its particles do.
cloud = first.points[:, 0] > 0.07
assert_allclose(np.ptp(first.points[~cloud], axis=0), [0.06, 0.02, 0.02], atol=1e-7)
shift = last.points - first.points
fall = frames[-1].displacement_z.iloc[-1]
assert_allclose(fall, -(0.04**2), rtol=0.05)
assert_allclose(shift[cloud] - [0, 0, fall], 0, atol=1e-7)
assert frames[-1].potential.min() - 1e-6 <= last.point_data["potential"].min()

assert_allclose(corners(meshio.read("last.stl")), corners(last), atol=1e-7)
moving = meshio.read("vtk/surface_000004.vtu")
assert_array_equal(corners(moving), corners(last))
assert_array_equal(moving.point_data["potential"], last.point_data["potential"])

binary = Path("all.glb").read_bytes()
(length,) = struct.unpack_from("<I", binary, 12)
gltf = json.loads(binary[20 : 20 + length])


def positions(attributes):
    accessor = gltf["accessors"][attributes["POSITION"]]
    start = 28 + length + gltf["bufferViews"][accessor["bufferView"]]["byteOffset"]
    return np.frombuffer(binary, "<f4", 3 * accessor["count"], start).reshape(-1, 3)


mesh = gltf["meshes"][0]["primitives"][0]
base = positions(mesh["attributes"]) + gltf["nodes"][0]["translation"]
assert_allclose(base + positions(mesh["targets"][-1]), last.points, atol=1e-7)
print(len(mesh["targets"]), "frames")
