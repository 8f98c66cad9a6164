import json

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.listing import listing_of, read_listing

X, TIMES, RATES = np.linspace(0, 1, 30), np.linspace(0, 1, 11), (1.0, 1.25, 1.5, 1.75, 2.0)


def decay(k, times=TIMES):
    """(values, steps)"""
    return np.outer(np.sin(np.pi * X), np.exp(-k * times)) + np.outer(X, k * times)


def write_table(folder, suffix, write, header="file,k"):
    (folder / "runs").mkdir(exist_ok=True)
    for k in RATES:
        write(folder / "runs" / f"k{k}{suffix}", k)
    (folder / "runs.csv").write_text("\n".join([header, *(f"runs/k{k}{suffix},{k}" for k in RATES)]))
    return folder / "runs.csv"


def write_array(path, k):
    np.save(path, decay(k))


def write_run(path, k):
    line = Cells.uniform(3, np.column_stack([np.arange(29), np.arange(1, 30)]))
    fields = {"u": decay(k).T, "flux": k * TIMES, "position": X[:, None] * (1 + k * TIMES[:, None, None])}
    Run(TIMES, X[:, None], line, fields, parameters={"k": k}).save(path)


@pytest.mark.parametrize("ranks", [None, 2])
def test_runs_with_different_steps_are_resampled(stpod, tmp_path, ranks):
    def write(path, k):
        times = np.linspace(0, 1, round(20 * k) + 1)
        np.savez(path, t=times, x=X, u=decay(k, times))

    table, model = write_table(tmp_path, ".npz", write), tmp_path / "new" / "model.h5"
    done = stpod("fit", table, "-o", model, "--json", ranks=ranks)
    assert done.stderr.count("resampled") == 1
    assert json.loads(done.stdout)["parameters"] == {"k": {"min": 1, "max": 2, "scale": "linear"}}
    run = st.load(model).predict({"k": 1.6})
    assert run["u"] == pytest.approx(decay(1.6, run.times).T, abs=2e-3)
    assert [path.name for path in model.parent.iterdir()] == ["model.h5"]


def test_recorded_runs_need_no_table_and_keep_their_moving_mesh(stpod, tmp_path):
    write_table(tmp_path, ".vtkhdf", write_run)
    done = stpod("fit", *tmp_path.glob("runs/*"), "--field", "flux", "--log", "k", cwd=tmp_path)
    assert "stpod predict model.h5 k=1.41" in done.stdout
    model = st.load(tmp_path / "model.h5")
    assert (set(model.fields), model.parameters["k"].scale) == ({"flux", "position"}, "log")
    assert model.predict({"k": 1.6})["flux"] == pytest.approx(1.6 * TIMES, abs=1e-3)


def test_our_own_runs_in_another_numbering_are_paired_by_place(tmp_path):
    table, path = write_table(tmp_path, ".vtkhdf", write_run), tmp_path / "runs/k1.5.vtkhdf"
    run, order = st.load(path), np.random.default_rng(0).permutation(len(X))
    run.points, run.cells = run.points[order], Cells.uniform(3, np.argsort(order)[run.cells.table()[::-1]])
    run.fields |= {name: run[name][:, order] for name in ("u", "position")}
    run.save(path)
    predicted = st.Model.fit(table).predict({"k": 1.5})
    assert predicted["u"] == pytest.approx(decay(1.5).T, abs=1e-4)


def test_steady_data(tmp_path):
    table = write_table(tmp_path, ".npy", lambda path, k: np.save(path, decay(k)[:, -1]))
    run = st.Model.fit(table).predict({"k": 1.6})
    assert run["u"] == pytest.approx(decay(1.6).T[-1:], abs=1e-3)


def test_a_table_that_contradicts_a_run_gets_a_notice(tmp_path):
    table = write_table(tmp_path, ".vtkhdf", write_run)
    table.write_text(table.read_text().replace(",1.25", ",12.5"))
    with pytest.warns(st.Notice, match="made with k = 1.25, but the table says 12.5"):
        assert st.Model.fit(table).parameters["k"].max == 12.5


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    table = write_table(tmp_path, ".npy", write_array)
    rows = [f"{n};runs\\k{k}.npy;{str(k).replace('.', ',')};geprüft" for n, k in enumerate(RATES, 1)]
    table.write_text("\r\n".join(["Versuche", "", "Run;File;k [1/s];Notiz", *rows]), encoding="utf-16")
    with pytest.warns(st.Notice) as notices:
        listing = read_listing(table)
    assert ["left out" in str(notice.message) for notice in notices] == [True, True]
    assert listing.runs == [tmp_path / "runs" / f"k{k}.npy" for k in RATES]
    assert (list(listing.parameters), tuple(listing.parameters["k"])) == (["k"], RATES)
    assert listing.units == {"k": "1/s"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,k\nruns/k1.0.npy,1", "no column 'file'"),
        ("file,k\nruns/k1.0.npy,1\nk2.0.npy,2", "line 3: .*no such file; paths are relative to the table"),
        ("file,k\nruns/k1.0.npy,1\n,2", "line 3: the column 'file' is empty"),
        ("file,k\nruns/k1.0.npy,1\nruns/k2.0.npy,two", "line 3, column 'k'"),
        ("file,k,k\nruns/k1.0.npy,1,2", "two columns named 'k'"),
        ("file,k\nruns/k1.0.npy,1", "at least two runs"),
        ("file,k\nruns/k1.0.npy,1\nruns/k1.5.npy,1\nruns/k2.0.npy,2", r"k1\.5\.npy.*same parameters"),
    ],
)
@pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
def test_wrong_tables(tmp_path, text, message):
    (table := write_table(tmp_path, ".npy", write_array)).write_text(text)
    with pytest.raises(ValueError, match=message):
        st.Model.fit(table)


@pytest.mark.parametrize(
    ("values", "cause"), [(decay(1) * np.nan, "NaN"), (decay(1) + 1j, "complex"), (decay(1)[1:], "topology")]
)
@pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
def test_wrong_runs_are_named(tmp_path, values, cause):
    table = write_table(tmp_path, ".npy", write_array)
    np.save(tmp_path / "runs/k1.5.npy", values)
    with pytest.raises(ValueError, match=rf"k1\.5\.npy.*{cause}"):
        st.Model.fit(table)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["runs", "runs.csv"]


def test_a_damaged_file_that_one_rank_meets_ends_all_with_one_message(stpod, tmp_path):
    table = write_table(tmp_path, ".npy", write_array)
    (path := tmp_path / "runs/k1.25.npy").write_bytes(path.read_bytes()[:200])
    done = stpod("fit", table, cwd=tmp_path, ranks=2, code=2)
    assert done.stderr.count("k1.25.npy: is truncated") == 1


def test_a_result_in_place_of_the_table(tmp_path):
    write_array(tmp_path / "a.npy", 1)
    with pytest.raises(ValueError, match=r"a\.npy: is no run .* give one table"):
        listing_of([tmp_path / "a.npy"])


def test_a_file_that_is_no_model_is_not_overwritten(stpod, tmp_path):
    table = write_table(tmp_path, ".npy", write_array)
    before = table.read_bytes()
    assert "is no model" in stpod("fit", table, "-o", table, code=2).stderr
    assert table.read_bytes() == before


def test_bad_runs_of_every_kind_are_named_and_skipped_on_two_ranks(stpod, tmp_path):
    rates = np.linspace(1, 2, 9)
    for index, k in enumerate(rates):
        times = TIMES[:-1] if index == 5 else TIMES
        np.savez(tmp_path / f"{index}.npz", t=times, x=X, u=decay(k, times) * (np.nan if index == 0 else 1))
    (tmp_path / "2.npz").write_bytes(b"PK")
    (tmp_path / "7.npz").unlink()
    (tmp_path / "runs.csv").write_text("file,k\n" + "".join(f"{i}.npz,{k}\n" for i, k in enumerate(rates)))
    result = json.loads(stpod("fit", "runs.csv", "--skip-bad", "--json", cwd=tmp_path, ranks=2).stdout)
    causes = {"0.npz": "NaN", "2.npz": "truncated", "5.npz": "is short", "7.npz": "no such file"}
    assert [each["file"] for each in result["skipped"]] == list(causes)
    assert all(causes[each["file"]] in each["reason"] for each in result["skipped"])
    assert (result["runs"], result["steps"], result["read"][0]["times"]) == (5, 11, "the array 't'")
    assert st.load(tmp_path / "model.h5").predict({"k": 1.6})["u"] == pytest.approx(decay(1.6).T, abs=1e-3)


def test_runs_that_last_differently_are_not_short_but_one_with_fewer_steps_is(tmp_path):
    for k in RATES:
        np.savez(
            tmp_path / f"{k}.npz",
            t=(TIMES / k)[: 6 if k == 1 else None],
            x=X,
            u=decay(k)[:, : 6 if k == 1 else None],
        )
    with pytest.warns(st.Notice):
        model = st.Model.fit([tmp_path / f"{k}.npz" for k in RATES], {"k": RATES}, skip_bad=True)
    assert tuple(model.samples["k"]) == RATES[1:]


def test_a_crash_among_runs_that_all_end_at_different_times(tmp_path):
    for k, steps in zip(RATES, (8, 9, 2, 10, 11), strict=True):
        np.savez(tmp_path / f"{k}.npz", t=TIMES[:steps], x=X, u=decay(k, TIMES[:steps]))
    with pytest.warns(st.Notice):
        model = st.Model.fit([tmp_path / f"{k}.npz" for k in RATES], {"k": RATES}, skip_bad=True)
    assert "1.5.npz is short, with 2 of 9 steps" in model.info["skipped"][0]["reason"]
    assert (len(model.samples["k"]), len(model.fractions)) == (4, 8)


def test_info_names_the_step_at_which_a_run_diverged(stpod, tmp_path):
    np.savez(tmp_path / "a.npz", t=TIMES, x=X, u=np.where(TIMES > 0.55, np.nan, decay(1)))
    assert "'u' holds NaN at step 7" in stpod("info", "a.npz", cwd=tmp_path).stdout


def test_python_and_export_take_a_table_of_results(stpod, tmp_path):
    (table := tmp_path / "beams.csv").write_text("k,tip [mm]\n1,2\n2,4\n3,#N/A\n4,8\n")
    run = st.load(table)
    assert (run["k"].tolist(), run["tip"][-1], run.units) == ([1, 2, 3, 4], 8, {"tip": "mm"})
    assert "tip: the column 'tip'" in stpod("export", "beams.csv", "-o", "a.csv", cwd=tmp_path).stdout
    with pytest.warns(st.Notice, match="skipped: .*line 4"):
        model = st.Model.fit(table, fields="tip", skip_bad=True)
    assert (model.evaluate("tip", {"k": 3}), model.units) == (pytest.approx([6]), {"tip": "mm"})
    with pytest.raises(st.InputError, match=r"lists runs; name one of them, such as runs/k1\.0\.npy"):
        st.load(write_table(tmp_path, ".npy", write_array))


def test_options_apply_to_runs_in_memory_and_leave_them_as_they_are(tmp_path):
    line = Cells.uniform(1, np.arange(30)[:, None])
    runs = [Run(TIMES, X[:, None], line, {f"f_{k}": decay(k).T}) for k in RATES]
    model = st.Model.fit(runs, {"k": RATES}, rename={"f_*": "u"})
    assert model.predict({"k": 1.6})["u"] == pytest.approx(decay(1.6).T, abs=1e-3)
    assert list(runs[0].fields) == ["f_1.0"]


def test_a_history_called_stroke_does_not_change_the_time_axis_unless_asked(tmp_path):
    for k in RATES:
        np.savez(tmp_path / f"{k}.npz", t=TIMES, x=X, u=decay(k), stroke=TIMES**k)
    files = [tmp_path / f"{k}.npz" for k in RATES]
    run = st.Model.fit(files, {"k": RATES}).predict({"k": 1.6})
    assert np.array_equal(run.times, TIMES)
    assert run["u"] == pytest.approx(decay(1.6).T, abs=1e-3)
    with pytest.warns(st.Notice, match="of the stroke"):
        model = st.Model.fit(files, {"k": RATES}, fields=["u"], by_stroke=True)
    assert model.evaluate("time", {"k": 2}, fractions=0.25) == pytest.approx(0.5, abs=0.01)


def test_a_table_of_scalar_results(stpod, tmp_path):
    grid = [(a, b) for a in np.linspace(1, 2, 4) for b in np.linspace(0, 1, 4)]
    rows = "".join(f"{a},{a * (1 + b**2)},{b},{a + b}\n" for a, b in grid)
    (tmp_path / "runs.csv").write_text("a,tip [mm],b,mass\n" + rows)
    done = stpod("fit", "runs.csv", "--field", "tip", "--field", "mass", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["columns"] == {
        "a": "parameter",
        "tip": "result",
        "b": "parameter",
        "mass": "result",
    }
    run = st.load(tmp_path / "model.h5").predict({"a": 1.5, "b": 0.5})
    assert [run["tip"][0], run["mass"][0]] == pytest.approx([1.875, 2], rel=2e-3)
    assert run.units["tip"] == "mm"
    with pytest.warns(st.Notice, match="'mass', is taken as the result; name each result with --field"):
        assert list(read_listing(tmp_path / "runs.csv").parameters) == ["a", "tip", "b"]


def test_info_export_and_compare_read_what_fit_reads_and_say_how(stpod, tmp_path):
    np.savez(tmp_path / "a.npz", zeit=TIMES, x=X, f_3=decay(1))
    options = "--rename", "f_*=u", "--times", "zeit"
    read = json.loads(stpod("info", "a.npz", *options, "--json", cwd=tmp_path).stdout)["read"]
    assert read["fields"] == {"u": "the array 'f_3' as nodal values, with the steps last"}
    assert "times: the array 'zeit'" in stpod("export", "a.npz", *options, "-o", "a.pvd", cwd=tmp_path).stdout
    st.load(tmp_path / "a.pvd").save(tmp_path / "a.vtkhdf")
    result = json.loads(stpod("compare", "a.vtkhdf", "a.npz", *options, "--json", cwd=tmp_path).stdout)
    assert (result["fields"]["u"]["largest"], result["times"]) == (0, TIMES.tolist())


@pytest.mark.parametrize("value", ["", "n/a"])
@pytest.mark.parametrize("folder", ["", "runs/"])
def test_a_first_run_that_lacks_its_parameter_is_not_dropped(value, folder, tmp_path):
    (tmp_path / "runs").mkdir()
    rows = [f"{k},{folder}{name}.vtu" for k, name in zip((value, 2, 3), "abc", strict=True)]
    for name in "abc":
        (tmp_path / f"{folder}{name}.vtu").touch()
    (tmp_path / "runs.csv").write_text("\n".join(["k,file", *rows]))
    with pytest.raises(st.InputError, match="line 2, column 'k'"):
        read_listing(tmp_path / "runs.csv")
