import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from fringeflow import InputError, open_image

av = pytest.importorskip("av")
FRAMES = np.random.default_rng(0).integers(0, 2**16, (30, 34, 46)).astype(np.uint16)
BYTES = (FRAMES >> 8).astype(np.uint8)
STEADY = (BYTES // 16 + 7 * np.arange(30)[:, None, None]).astype(np.uint8)  # each frame's mean tells its number


def record(path, frames, codec, stored, given="gray", stamps=None, **options):
    with av.open(str(path), "w", options={"movflags": "faststart"} if str(path).endswith("mp4") else {}) as film:
        stream = film.add_stream(codec, 20, options, height=frames.shape[1], width=frames.shape[2], pix_fmt=stored)
        for stamp, pixels in zip(stamps or range(len(frames)), frames, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, given)
            frame.pts, frame.time_base = stamp, Fraction(1, 20)
            film.mux(stream.encode(frame))
        film.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "stored", "given", "frames"),
    [
        ("f.avi", "rawvideo", "gray", "gray", BYTES),
        ("f.avi", "ffv1", "gray16le", "gray16le", FRAMES),
        ("f.mkv", "ffv1", "gray12le", "gray12le", FRAMES >> 4),
        ("f.mp4", "png", "gray16be", "gray16be", FRAMES),
        ("f.avi", "rawvideo", "bgr24", "rgb24", np.stack([BYTES // 9, BYTES, BYTES // 7], -1)),
        ("f.mkv", "ffv1", "gbrp16le", "rgb48le", np.stack([FRAMES // 9, FRAMES, FRAMES // 7], -1)),
    ],
)
def test_a_lossless_file_gives_exactly_its_frames(tmp_path, name, codec, stored, given, frames):
    found = open_image(record(tmp_path / name, frames, codec, stored, given))
    np.testing.assert_array_equal(found, frames[..., 1] if frames.ndim == 4 else frames)
    np.testing.assert_allclose(found["time"], np.arange(30) / 20)


@pytest.mark.parametrize("name", ["f.mp4", "f.mkv", "f.avi"])
def test_frames_keep_their_numbers_in_any_order_of_reading(tmp_path, monkeypatch, name):
    monkeypatch.setattr("fringeflow.io.formats.video._CACHE_BYTES", 1)
    found = open_image(record(tmp_path / name, STEADY, "libx264", "yuv420p", g="8", bf="2"), frames="1::2")
    assert found["frame"].values.tolist() == list(range(1, 30, 2))
    for at in np.random.default_rng(0).permutation(15):
        assert float(found[at].mean()) == pytest.approx(STEADY[1 + 2 * at].mean(), abs=2)


@pytest.mark.parametrize(("name", "codec"), [("f.avi", "rawvideo"), ("f.mkv", "ffv1"), ("f.mp4", "png")])
def test_a_cut_off_recording_gives_its_whole_frames_and_a_note(tmp_path, caplog, name, codec):
    data = record(tmp_path / name, BYTES, codec, "gray").read_bytes()
    open_image(tmp_path / name)
    assert "cut off" not in caplog.text
    (tmp_path / "cut").write_bytes(data[: len(data) * 6 // 10])
    found = open_image(tmp_path / "cut")
    assert 13 <= len(found) <= 18 and "cut off" in caplog.text
    np.testing.assert_array_equal(found, BYTES[: len(found)])


def test_times_are_the_recorded_ones_and_reach_the_results(cli):
    record("f.mkv", BYTES[:5], "ffv1", "gray", stamps=[0, 1, 2, 6, 7])
    assert "cut off" not in cli("run", "subtract-previous", "f.mkv", "-o", "out", "--format=netcdf", "--frames=1:").err
    with xr.open_dataset("out/results.nc", decode_timedelta=False) as found:
        assert found["fringes"]["time"].values == pytest.approx([0.05, 0.1, 0.3, 0.35])


def test_a_film_has_one_scale_throughout(cli):
    np.save("f.npy", STEADY[:, :33])
    cli("run", "gaussian", "f.npy", "-o", "out", "--format=mp4")
    assert np.corrcoef(open_image("out/filtered.mp4").mean(["y", "x"]), np.arange(30))[0, 1] > 0.999


def test_without_the_extra_the_message_says_what_to_install(cli, monkeypatch):
    record("f.avi", BYTES, "rawvideo", "gray")
    np.save("f.npy", BYTES)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match="pip install av"):
        open_image("f.avi")
    assert "pip install av" in cli("run", "median", "f.npy", "-o", "out", "--format=mp4", status=2).err
    assert not Path("out").exists()


@pytest.mark.parametrize("tint", [128, 126])
def test_all_grey_levels_survive_where_no_range_is_stated(tmp_path, caplog, tint):
    with av.open(str(tmp_path / "f.avi"), "w") as film:
        stream = film.add_stream("ffv1", 25, width=46, height=34, pix_fmt="yuv420p")
        for luma in BYTES[:3]:
            film.mux(
                stream.encode(av.VideoFrame.from_ndarray(np.vstack([luma, np.full((17, 46), tint, "u1")]), "yuv420p"))
            )
        film.mux(stream.encode())
    np.testing.assert_allclose(open_image(tmp_path / "f.avi", channel="green"), BYTES[:3], atol=2 * (128 - tint))
    assert "states no range" in caplog.text


def test_a_rotation_is_noted_and_a_tag_in_a_code_page_does_no_harm(tmp_path, caplog):
    with av.open(str(path := tmp_path / "f.mp4"), "w") as film:
        film.metadata["comment"] = "5 Xm pixels"
        stream = film.add_stream("png", 25, width=46, height=34, pix_fmt="gray")
        stream.set_display_rotation(90)
        film.mux([*stream.encode(av.VideoFrame.from_ndarray(BYTES[0], "gray")), *stream.encode()])
    path.write_bytes(path.read_bytes().replace(b"5 Xm", b"5 \xb5m"))
    np.testing.assert_array_equal(open_image(path), BYTES[0])
    assert "rotation tag is not applied" in caplog.text


def test_plain_16_bit_frames_are_read_and_another_unknown_codec_is_named(tmp_path, caplog):
    data = record(path := tmp_path / "f.avi", FRAMES, "rawvideo", "gray16le", "gray16le").read_bytes()
    tag = data.index(b"strf") + 24
    path.write_bytes(whole := data[:tag] + b"Y16 " + data[tag + 4 :])
    np.testing.assert_array_equal(open_image(path, frames="1::2"), FRAMES[1::2])
    path.write_bytes(whole[: len(whole) // 2])
    np.testing.assert_array_equal(found := open_image(path), FRAMES[: len(found)])
    assert "cut off" in caplog.text
    path.write_bytes(whole.replace(b"Y16 ", b"Q7Q7"))
    with pytest.raises(InputError, match="codec, 'Q7Q7', is not known"):
        open_image(path)
