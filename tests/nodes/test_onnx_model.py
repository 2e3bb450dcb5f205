import hashlib
import json
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy import ndimage

from fringeflow import InputError, Pipeline
from tests.helpers import assert_close, noise, one_node, run

KERNELS = noise(2, 1, 3, 3, seed=5)


def save(path, nodes, shape=(1, 1, "y", "x"), weights=(), opsets=(), kind=TensorProto.FLOAT, **options):
    ends = [helper.make_tensor_value_info("in", kind, shape)], [helper.make_tensor_value_info("out", kind, None)]
    opsets = [helper.make_opsetid(domain, version) for domain, version in (("", 17), *opsets)]
    model = helper.make_model(helper.make_graph(nodes, "test", *ends, weights), opset_imports=opsets, ir_version=8)
    Path(path).parent.mkdir(exist_ok=True)
    onnx.save(model, path, **options)
    return str(path)


def convolution(path, kernels=KERNELS, pad=1, **options):
    step = helper.make_node("Conv", ["in", "w"], ["out"], pads=[pad] * 4)
    return save(path, [step], weights=[numpy_helper.from_array(kernels, "w")], **options)


def test_a_convolution_equals_scipys_in_any_tiles(tmp_path):
    image, pipeline = noise(150, 170), one_node("onnx_model", model=convolution(tmp_path / "m.onnx"), channel=1)
    whole = run(pipeline, image)["filtered"]
    assert_close(whole, ndimage.correlate(image, KERNELS[1, 0], mode="reflect"), 2e-4)
    assert_close(run(pipeline, image, tile=61)["filtered"], whole)


@pytest.mark.parametrize("shape", [("y", "x"), (1, "y", "x"), ("n", 3, 32, 32), (1, "y", "x", 1), (1, 32, 32, 3)])
@pytest.mark.parametrize("kind", [TensorProto.FLOAT, TensorProto.DOUBLE])
def test_the_usual_layouts_work_and_gaps_stay_gaps(tmp_path, shape, kind):
    model, image = (
        save(tmp_path / "m.onnx", [helper.make_node("Neg", ["in"], ["out"])], shape, kind=kind),
        noise(50, 70),
    )
    image[10:14, 20:30] = np.nan
    assert_close(run(one_node("onnx_model", model=model, block=32, overlap=8), image)["filtered"], -image)


def test_standard_scaling_makes_a_model_follow_gain_and_offset(tmp_path):
    model, image = save(tmp_path / "m.onnx", [helper.make_node("Tanh", ["in"], ["out"])]), noise(40, 40)
    pipeline = one_node("onnx_model", model=model, scaling="standard")
    assert_close(run(pipeline, 50 * image + 900)["filtered"], 50 * run(pipeline, image)["filtered"] + 900)


def write_pipeline():
    convolution("lab/m.onnx")
    text = "inputs: [image]\nparams: {file: m.onnx}\nnodes: {net: {use: onnx_model, in: image, with: {model: $file}}}\n"
    Path("lab/mine.yaml").write_text(text + "outputs: {filtered: net}")


def test_the_model_is_found_from_its_pipeline_and_hashed_and_a_changed_one_is_noticed(cli, frame_file):
    write_pipeline()
    cli("run", "lab/mine.yaml", frame_file, "-o", "out")
    (recorded,) = json.loads(Path("out/run.json").read_bytes())["other_files"]
    assert recorded["sha256"] == hashlib.sha256(Path("lab/m.onnx").read_bytes()).hexdigest()
    cli("run", "out/run.json", "-o", "again")
    convolution("lab/m.onnx", 2 * KERNELS)
    assert "m.onnx has changed" in cli("run", "out/run.json", "-o", "third", status=2).err
    cli("run", "lab/mine.yaml", frame_file, "-o", "new", "--set", "file=lab/m.onnx")
    assert Path("new/filtered.tiff").read_bytes() != Path("out/filtered.tiff").read_bytes()
    assert "there is no file" in cli("check", "lab/mine.yaml", "--set", "file=m.onnx", status=2).err


def test_a_pipeline_saved_elsewhere_still_finds_its_model(cli):
    write_pipeline()
    Pipeline.load("lab/mine.yaml").save("moved.yaml")
    assert "./lab/m.onnx" in Path("moved.yaml").read_text()
    cli("check", "moved.yaml")


def test_a_model_reads_no_other_file_and_no_custom_operator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outside = {"save_as_external_data": True, "location": "weights.bin", "size_threshold": 0}
    custom = helper.make_node("Mine", ["in"], ["out"], domain="my.library")
    Path("text.onnx").write_text("not a model")
    for model in (
        convolution("split.onnx", **outside),
        save("op.onnx", [custom], opsets=[("my.library", 1)]),
        "text.onnx",
    ):
        with pytest.raises(InputError, match="in one file, with its weights inside"):
            run(one_node("onnx_model", model=model), noise(20, 20))


@pytest.mark.parametrize(
    ("options", "params", "message"),
    [
        ({"shape": (1, 1, 128, 128)}, {}, "Set block to 128"),
        ({"pad": 0}, {}, "must keep the size"),
        ({}, {"channel": 2}, "from 0 to 1"),
        ({}, {"output": "mask"}, "no output 'mask'. It has out"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_with_the_cause(tmp_path, options, params, message):
    with pytest.raises(InputError, match=message):
        run(one_node("onnx_model", model=convolution(tmp_path / "m.onnx", **options), **params), noise(20, 20))
