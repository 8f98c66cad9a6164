import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from stpod_fenicsx import Notice, SpaceTimePOD

DATA = Path(__file__).with_name("data")
T = np.linspace(0, 1, 48)


@pytest.fixture
def saved(wave, tmp_path):
    SpaceTimePOD(modes=2).fit([0, 0.5, 1], wave([0, 0.5, 1])).save(tmp_path / "rom.h5")
    return tmp_path / "rom.h5"


def test_a_query_needs_no_scipy(saved):
    code = (
        "import sys; from stpod_fenicsx import SpaceTimePOD; rom = SpaceTimePOD.load(sys.argv[1]);"
        "rom.predict(0.3), rom.estimate_error(0.3); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, saved]).returncode == 0


def truncate(path):
    path.write_bytes(path.read_bytes()[:-3000])


def replace_by_foreign(path):
    with h5py.File(path, "w") as file:
        file["x"] = [1]


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file["stpod"].attrs["format"] = 99


def lose_the_chart(path):
    with h5py.File(path, "r+") as file:
        del file["surrogate/chart"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (truncate, "truncated"),
        (replace_by_foreign, "not a rom file"),
        (make_newer, "newer"),
        (lose_the_chart, "damaged"),
    ],
)
def test_unusable_files(saved, spoil, message):
    spoil(saved)
    with pytest.raises(ValueError, match=rf"rom\.h5.*{message}"):
        SpaceTimePOD.load(saved)


def test_a_flipped_bit_in_any_array_is_noticed(saved):
    offsets, whole = [], saved.read_bytes()

    def note(_, item):
        if isinstance(item, h5py.Dataset) and item.size:
            offsets.append(item.id.get_chunk_info(0).byte_offset)

    with h5py.File(saved) as file:
        file.visititems(note)
    assert len(offsets) > 15
    for offset in offsets:
        saved.write_bytes(whole[:offset] + bytes([whole[offset] ^ 1]) + whole[offset + 1 :])
        with pytest.raises(ValueError, match="damaged"):
            SpaceTimePOD.load(saved)


def test_a_stored_oscillation_with_small_rows():
    """Fitted to these two rows at five even steps of a from 1 to 2. Never write the file again."""
    model, a = SpaceTimePOD.load(DATA / "oscillation_and_small_rows.h5"), 1.4
    pascals, metres = model.predict(a)
    assert pascals == pytest.approx(1e8 * np.sin(20 * a * T), abs=2e6)
    assert metres == pytest.approx(1e-3 * np.exp(-a * T), rel=1e-4)
    assert (pascals[-1], metres[-1], model.estimate_error(a)) == pytest.approx(
        (2.71588e07, 0.000246598, 0.0017815), rel=1e-4
    )


def test_a_stored_vector_whose_phase_is_unknown():
    """Fitted to sin 20 a (t + 1) at the same five values. Never write the file again."""
    model = SpaceTimePOD.load(DATA / "out_of_phase.h5")
    with pytest.warns(Notice, match="too far apart"):
        assert model.predict(1.25) == pytest.approx(np.sin(25 * (T + 1)), abs=1e-5)
    assert model.estimate_error(1.375) > 1


def test_a_stored_blend_with_a_power_law():
    """Fitted to (a cos 2t + (c − 1.5) t) / b at six settings from 1 to 3. Never write the file again."""
    model = SpaceTimePOD.load(DATA / "power_law.h5")
    found = (*model.predict([2, 2, 2])[[0, -1]], model.estimate_error([2, 2, 2]))
    assert found == pytest.approx((1.0146761, -0.20272392, 0.108346), rel=1e-6)


@pytest.mark.parametrize("part", ["oscillation", "small_rows"])
def test_a_lost_part_is_not_taken_for_an_older_file(part, tmp_path):
    SpaceTimePOD.load(DATA / "oscillation_and_small_rows.h5").save(tmp_path / "rom.h5")
    with h5py.File(tmp_path / "rom.h5", "r+") as file:
        del file["surrogate"][part]
    with pytest.raises(ValueError, match="damaged"):
        SpaceTimePOD.load(tmp_path / "rom.h5")
