import numpy as np
import pytest

from fringeflow import Pipeline, PipelineError
from fringeflow.nodes.windows import gaussian_blur
from tests.helpers import noise, run

GOOD = """\
inputs: [image]
params:
  width: 1.5
nodes:
  blur:
    use: gaussian_blur
    in: image
    with: {sigma: $width}
outputs:
  filtered: blur
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def from_text(text):
        (tmp_path / "my.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return Pipeline.load("my.yaml")

    return from_text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{sigma:", "{sigm:", "my.yaml:8: node 'blur': unknown parameter 'sigm'. Did you mean 'sigma'?"),
        (
            "gaussian_blur",
            "gausian_blur",
            "my.yaml:6: node 'blur': unknown node 'gausian_blur'. Did you mean 'gaussian_blur'?",
        ),
        ("in: image", "in: imag", "my.yaml:7: node 'blur': unknown source 'imag'. Did you mean 'image'?"),
        ("in: image", "in: {img: image}", "unknown port 'img'. Did you mean 'image'?"),
        ("in: image", "in: blur", "cycle: blur -> blur"),
        ("    in: image\n", "", "nothing feeds 'image'"),
        ("$width", "$widht", "'$widht' is not under `params`. Did you mean 'width'?"),
        ("1.5", "-1", "my.yaml:3: node 'blur': parameter 'sigma' is -1, but it should be greater than 0"),
        ("1.5", "true", "should be a valid number"),
        ("1.5", ".nan", "finite number"),
        ("1.5", "1,5", "is '1,5', but it should be a valid number"),
        ("  width: 1.5", "  width: 1.5\n  width: 2", "my.yaml:4: duplicate key 'width', first given on line 3"),
        (
            "1.5",
            "!!python/object/apply:os.getcwd []",
            "my.yaml:3: the tag '!!python/object/apply:os.getcwd' is not allowed",
        ),
        ("gaussian_blur", "./my.yaml", "includes itself: my.yaml -> my.yaml"),
        ("gaussian_blur", "./none.yaml", "'./none.yaml' does not exist"),
        ("filtered: blur", "filtered: blur.x", "'blur' has no output 'x'"),
        ("filtered: blur", "../filtered: blur", "cannot be a name"),
        ("filtered: blur", "NUL: blur", "reserved"),
        ("outputs", "output", "unknown section 'output'. Did you mean 'outputs'?"),
        ("    use", "\tuse", "Indent with spaces"),
        (GOOD, "", "the file is empty"),
        (GOOD, "#" * 2**21, "larger than the limit"),
        ("1.5", "[" * 5000 + "]" * 5000, "nested deeper than the limit"),
        (
            GOOD,
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)),
            "alias expanded",
        ),
        (
            "nodes:\n",
            "nodes:\n" + "".join(f"  n{n}: {{use: gaussian_blur, in: image}}\n" for n in range(2001)),
            "2000 nodes",
        ),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_is_named_with_its_place(load, old, new, message):
    with pytest.raises(PipelineError) as raised:
        load(GOOD.replace(old, new))
    assert message in str(raised.value)


def test_all_faults_come_at_once_and_cause_no_others(load):
    text = """\
inputs: [image]
nodes:
  a: {use: nothing_like_it, in: image}
  b: {use: spin_filter, in: a, with: {window: 8}}
  c: {use: structure_tensor_orientation, in: b}
  d: {use: gaussian_blur, in: c}
  e: {use: oriented_diffusion, in: {image: b, orientation: c}, with: {time_step: 0.9}}
  f: {use: fourier_ridge, in: image}
outputs: {filtered: f}
"""
    with pytest.raises(PipelineError) as raised:
        load(text)
    lines = str(raised.value).splitlines()
    assert [line.split(":")[1] for line in lines] == ["3", "4", "6", "7", "9"]
    for line, cause in zip(
        lines, ["unknown node", "odd", "type orientation", "stability limit", "several outputs"], strict=True
    ):
        assert cause in line


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_yaml_works_as_people_type_and_save_it(load, encoding):
    text = "# 5 \u00b5m\n" + GOOD.replace("1.5", "15e-1")
    image = noise(20, 20)
    pipeline = load(text.replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(run(pipeline, image)["filtered"], gaussian_blur(image, sigma=1.5))


def test_scalars_follow_yaml_1_2_and_survive_saving(load):
    pipeline = load(GOOD.replace("params:", "params:\n  a: no\n  b: 010\n  c: '1e-3'"))
    assert load(pipeline.to_yaml())._resolve().params == {"a": "no", "b": 10, "c": "1e-3", "width": 1.5}


def test_a_pipeline_is_a_node_whose_inner_parameters_can_be_set(load, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "inner.yaml").write_text(GOOD)
    outer = load(GOOD.replace("gaussian_blur", "./sub/inner.yaml").replace("sigma", "width"))
    image = noise(20, 20)
    for setting in ("width", "blur.width", "blur.blur.sigma"):
        np.testing.assert_array_equal(run(outer, image, **{setting: 3})["filtered"], gaussian_blur(image, sigma=3))
    outer.save(tmp_path / "sub" / "moved.yaml")
    np.testing.assert_array_equal(run("sub/moved.yaml", image)["filtered"], gaussian_blur(image, sigma=1.5))


def test_includes_that_double_at_each_level_stop_at_the_node_limit(load, tmp_path):
    for level in range(14):
        use = f"./level{level + 1}.yaml" if level < 13 else "gaussian_blur"
        text = (
            f"inputs: [image]\nnodes:\n  a: {{use: {use}, in: image}}\n  b: {{use: {use}, in: a}}\noutputs: {{out: b}}"
        )
        (tmp_path / f"level{level}.yaml").write_text(text)
    with pytest.raises(PipelineError, match="limit of 2000 nodes"):
        Pipeline.load("level0.yaml")


def test_damaged_yaml_raises_only_our_error(load):
    random, refused = np.random.default_rng(0), 0
    junk = [*"[]{}:,-$&*!|>'\"#.\n\t\0", "null", "[a]", "{a: b}", "1e999", "<<: ", "? ", "\u00e9", "---\n"]
    for _ in range(1500):
        text = GOOD
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(text))
            text = text[:at] + junk[random.integers(len(junk))] * random.integers(2) + text[at + random.integers(8) :]
        try:
            load(text)
        except PipelineError:
            refused += 1
    assert 1000 < refused < 1500


@pytest.mark.parametrize("value", ["null", "[]", "[a, b]", "[[1]]", "{}", "{a: [1]}", "3", "''", "true", "$"])
def test_a_value_of_the_wrong_kind_anywhere_raises_only_our_error(load, value):
    refused = 0
    for old in (
        "[image]",
        "\n  width: 1.5",
        "gaussian_blur",
        "image\n",
        "{sigma: $width}",
        "$width",
        "blur\n",
        "\n  filtered: blur",
    ):
        head, _, tail = GOOD.rpartition(old)
        try:
            load(f"{head} {value}{old[-1] * old.endswith(chr(10))}{tail}")
        except PipelineError:
            refused += 1
    assert refused >= 5
