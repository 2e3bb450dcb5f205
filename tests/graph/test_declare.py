import sys
from typing import NamedTuple

import numpy as np
import pytest
from scipy import ndimage

from fringeflow import Image, Mask, Pipeline, PipelineError, Scalar, node
from fringeflow.graph import plugins
from tests.helpers import assert_close, noise, one_node, run


def test_a_node_stays_callable_and_checks_its_parameters():
    @node(halo=lambda radius: radius)
    def box_blur(image: Image, *, radius: int = 2) -> Image:
        """Mean over a square window."""
        return ndimage.uniform_filter(image, 2 * radius + 1)

    image = noise(30, 31).astype(float)
    np.testing.assert_array_equal(box_blur(image), ndimage.uniform_filter(image, 5))
    assert_close(run(one_node("box_blur", radius=3), image, tile=7)["filtered"], ndimage.uniform_filter(image, 7))
    with pytest.raises(PipelineError, match="'radius' is 2.5"):
        box_blur(image, radius=2.5)


class Halves(NamedTuple):
    positive: Mask
    size: Image


def test_a_named_tuple_gives_several_typed_outputs():
    @node
    def split(image: Image) -> Halves:
        return Halves(image > 0, abs(image))

    pipeline, image = Pipeline(), noise(9, 9)
    pipeline.add("split", split, "image")
    result = run(pipeline.output(positive="split.positive", size="split.size"), image, tile=4)
    assert result["positive"].dtype == bool
    np.testing.assert_array_equal(np.where(result["positive"], 1, -1) * result["size"], image)


def test_a_wrong_declaration_says_how_to_mend_it():
    def positional_parameter(image: Image, radius: int = 2) -> Image: ...
    def untyped_result(image: Image): ...
    def per_tile_number(image: Image) -> Scalar: ...
    def fine(image: Image, *, radius: int = 2) -> Image: ...

    for function, rules, remedy in [
        (positional_parameter, {}, "after a `\\*`"),
        (untyped_result, {}, "annotate what"),
        (per_tile_number, {}, "merge="),
        (fine, {"halo": lambda raduis: raduis}, "Did you mean 'radius'"),
        (fine, {"whole": True, "block": 8}, "exclude each other"),
    ]:
        with pytest.raises(TypeError, match=remedy):
            node(**rules)(function)


NODE = "from fringeflow import Image, node\n@node\ndef {name}(image: Image) -> Image:\n    return image * {factor}\n"


def test_a_clash_between_plugins_names_both_and_can_be_settled(tmp_path, caplog):
    for package, factor in (("alpha", 2), ("beta", 3)):
        (tmp_path / f"{package}.py").write_text(NODE.format(name="gain", factor=factor))
        plugins.load_plugin_file(tmp_path / f"{package}.py")
    assert "'alpha', 'beta'" in caplog.text
    with pytest.raises(PipelineError, match="'alpha:gain' or 'beta:gain'"):
        one_node("gain")
    assert run(one_node("beta:gain"), np.ones((3, 3)))["filtered"].mean() == 3


def test_a_plugin_keeps_its_name_in_user_pipelines_but_cannot_change_built_in_ones(tmp_path, caplog):
    (tmp_path / "mine.py").write_text(NODE.format(name="gaussian_blur", factor=5))
    plugins.load_plugin_file(tmp_path / "mine.py")
    assert "'fringeflow', 'mine'" in caplog.text
    assert run(one_node("gaussian_blur"), np.ones((3, 3)))["filtered"].mean() == 5
    assert run("gaussian", np.ones((3, 3)))["filtered"].mean() == pytest.approx(1)


def test_an_installed_plugin_that_fails_is_reported_and_the_others_load(tmp_path, monkeypatch, caplog):
    for name, code in (("broken", "import not_installed_anywhere"), ("sound", NODE.format(name="doubled", factor=2))):
        (tmp_path / f"{name}_plugin.py").write_text(code)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[fringeflow.nodes]\n{name} = {name}_plugin\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.load_installed.__wrapped__()
    del sys.modules["sound_plugin"]
    assert "package 'broken' was skipped: ModuleNotFoundError" in caplog.text
    assert run(one_node("doubled"), np.ones((3, 3)))["filtered"].mean() == 2


def test_a_plugin_file_that_fails_is_reported_and_leaves_no_half_loaded_node(cli, tmp_path):
    (tmp_path / "broken.py").write_text(NODE.format(name="halved", factor=0.5) + "raise RuntimeError('no licence')")
    (tmp_path / "sound.py").write_text(NODE.format(name="doubled", factor=2))
    result = cli("nodes", "--plugin", "broken.py", "--plugin", "sound.py")
    assert "broken.py:5: the plugin failed to load: RuntimeError: no licence" in result.err
    assert "doubled" in result.out and "halved" not in result.out
