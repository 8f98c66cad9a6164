"""Files that VTK and meshio wrote."""

import json
from contextlib import nullcontext

import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOHDF import vtkHDFWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import stpod_fenicsx as st
from stpod_fenicsx.results.foreign import read_result

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0.5, 0]])
BLOCKS = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]])]


def grid(t=1.0, stretch=1.0):
    mesh = pyvista.UnstructuredGrid([4, 0, 1, 2, 3, 3, 1, 4, 2], [9, 5], POINTS * stretch)
    mesh.point_data["u"], mesh.point_data["v"] = t * POINTS[:, 0], t * POINTS
    mesh.cell_data["c"] = np.array([t, 7], dtype=np.float32)
    return mesh


def check(run, times):
    assert np.array_equal(run.points, POINTS[:, :2])
    assert (run.cells.types.tolist(), run.cells.connectivity.tolist()) == ([9, 5], [0, 1, 2, 3, 1, 4, 2])
    assert np.array_equal(run["u"], np.outer(times, POINTS[:, 0]))
    assert np.array_equal(run["v"], np.multiply.outer(times, POINTS))
    assert (run["c"].tolist(), run.on_cells) == ([[t, 7] for t in times], ("c",))


def write_pvd(path, entries):
    lines = "".join(f'<DataSet timestep="{time}" part="0" file="{file}"/>' for time, file in entries)
    path.write_text(f'<VTKFile type="Collection"><Collection>{lines}</Collection></VTKFile>')
    return path


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4"])
@pytest.mark.parametrize(("mode", "encoded"), [("Ascii", 0), ("Binary", 0), ("Appended", 0), ("Appended", 1)])
@pytest.mark.parametrize(("header", "order"), [(32, "LittleEndian"), (64, "BigEndian")])
def test_every_encoding_of_vtu(tmp_path, compressor, mode, encoded, header, order):
    writer = vtkXMLUnstructuredGridWriter(
        file_name=str(tmp_path / "a.vtu"), header_type=header, block_size=32
    )
    writer.SetInputData(grid())
    writer.SetEncodeAppendedData(encoded)
    for setting in (f"CompressorTypeTo{compressor}", f"DataModeTo{mode}", f"ByteOrderTo{order}"):
        getattr(writer, f"Set{setting}")()
    writer.Write()
    check(read_result(tmp_path / "a.vtu"), [1])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".xdmf"])
def test_steady_files_of_meshio_and_vtk(tmp_path, suffix):
    data = {"u": POINTS[:, 0], "v": POINTS}
    meshio.Mesh(POINTS, BLOCKS, data, {"c": [[1.0], [7.0]]}).write(tmp_path / f"a{suffix}")
    check(read_result(tmp_path / f"a{suffix}"), [1])
    if suffix != ".xdmf":
        grid().save(tmp_path / f"b{suffix}")
        check(read_result(tmp_path / f"b{suffix}"), [1])


def test_vtkhdf_of_vtk_in_two_parts(tmp_path):
    writer = vtkHDFWriter(file_name=str(tmp_path / "a.vtkhdf"))
    writer.SetInputData(pyvista.PartitionedDataSet([grid(1), grid(2)]))
    writer.SetUseExternalPartitions(False)
    writer.Write()
    run = read_result(tmp_path / "a.vtkhdf")
    assert run["c"].tolist() == [[1, 7, 2, 7]]
    assert run.cells.connectivity.tolist() == [0, 1, 2, 3, 1, 4, 2, 5, 6, 7, 8, 6, 9, 7]
    assert run["u"][0, 5:].tolist() == [0, 2, 2, 0, 4]


@pytest.mark.parametrize("form", ["HDF", "XML", "Binary"])
def test_xdmf_series_of_meshio(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf", form) as writer:
        writer.write_points_cells(POINTS, BLOCKS)
        for t in (0.5, 2.0):
            cells = {"c": [np.array([t]), np.array([7.0])]}
            writer.write_data(t, {"u": t * POINTS[:, 0], "v": t * POINTS}, cells)
    run = read_result(tmp_path / "a.xdmf")
    check(run, [0.5, 2])
    assert run.times.tolist() == [0.5, 2]


def test_series_by_pvd_by_json_and_by_wildcard(tmp_path):
    (tmp_path / "a [1]").mkdir()
    for t in (10, 2, 1):
        grid(t).save(tmp_path / "a [1]" / f"u_{t}.vtu")
    pvd = write_pvd(tmp_path / "a.pvd", [(t, f"a [1]\\u_{t}.vtu") for t in (10, 1, 2)])
    listed = tmp_path / "a.vtu.series"
    listed.write_text(json.dumps({"files": [{"name": f"a [1]/u_{t}.vtu", "time": t} for t in (1, 2, 10)]}))
    for path, times in {pvd: [1, 2, 10], listed: [1, 2, 10], tmp_path / "a [1]/u_*.vtu": [0, 1, 2]}.items():
        with pytest.warns(st.Notice, match="--times names") if "*" in path.name else nullcontext():
            check(run := read_result(path), [1, 2, 10])
        assert run.times.tolist() == times
    assert read_result(path, times="names").times.tolist() == [1, 2, 10]


def test_times_and_numbers_in_the_files_and_a_moving_mesh(tmp_path):
    for step, t in enumerate((0.25, 0.75)):
        mesh = grid(t, stretch=1 + step)
        mesh.field_data.update({"TimeValue": [t], "drag": [2 * t]})
        mesh.save(tmp_path / f"u{step}.vtu")
    run = read_result(tmp_path / "u*.vtu", ["drag"])
    assert (run.times.tolist(), run["drag"].tolist()) == ([0.25, 0.75], [0.5, 1.5])
    assert list(run.fields) == ["drag", "position"]
    assert np.array_equal(run["position"], [POINTS[:, :2], 2 * POINTS[:, :2]])


def test_a_restart_replaces_its_step_and_a_patchy_field_is_left_out(tmp_path):
    for name, t in {"a": 1, "b": 5, "c": 2}.items():
        mesh = grid(t)
        if name == "a":
            mesh.cell_data["tags"] = [3, 4]
        mesh.save(tmp_path / f"{name}.vtu")
    pvd = write_pvd(tmp_path / "a.pvd", [(1, "a.vtu"), (2, "b.vtu"), (2, "c.vtu")])
    with pytest.warns(st.Notice) as notices:
        check(read_result(pvd), [1, 2])
    assert "'u' is stored again at time 2" in str([str(notice.message) for notice in notices])
    assert "'tags' is not stored at every step" in str(notices[-1].message)
    assert read_result(pvd, ["tags"])["tags"].tolist() == [[3, 4]]


def test_wrong_files_are_named(tmp_path):
    grid().save(tmp_path / "a.vtu")
    grid().extract_cells([0]).translate([9, 0, 0]).save(tmp_path / "elsewhere.vtu")
    meshio.Mesh(POINTS, BLOCKS).write(tmp_path / "bare.xdmf")
    meshio.Mesh(POINTS, BLOCKS, {"u": POINTS}).write(tmp_path / "lost.xdmf")
    (tmp_path / "lost.h5").unlink()
    (tmp_path / "a.odb").touch()
    for path, message in {
        write_pvd(tmp_path / "1.pvd", [(0, "a.vtu"), (1, "elsewhere.vtu")]): "another mesh at time 1",
        write_pvd(tmp_path / "2.pvd", [(0, "gone.vtu")]): "needs .*gone.vtu",
        write_pvd(tmp_path / "3.pvd", []): "holds no values",
        tmp_path / "bare.xdmf": "holds no values",
        tmp_path / "lost.xdmf": "needs .*lost.h5",
        tmp_path / "bare.h5": "name the .xdmf file",
        tmp_path / "a.odb": "Recorder",
        tmp_path / "b*.vtu": "no such file",
    }.items():
        with pytest.raises(st.InputError, match=message) as error:
            read_result(path)
        assert str(error.value).startswith(str(path))
    with pytest.raises(st.InputError, match="no field 'U'; did you mean 'u'"):
        read_result(tmp_path / "a.vtu", ["U"])


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf", ".vtkhdf"])
def test_a_truncated_file_is_never_taken_for_whole(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".xdmf":
        pyvista.save_meshio(path, grid())
    else:
        grid().save(path)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 3, 12, dtype=int):
        path.write_bytes(whole[:length])
        with pytest.raises(st.InputError, match="truncated"):
            read_result(path)
