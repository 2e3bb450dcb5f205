"""Between a torch network and the ONNX file that ships. The file is also where the next stage starts."""

import io
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper

from fringeflow.numerics.networks.runtime import INPUTS
from training.unet import UNet

_HALF = ".half"


def export(network: UNet, path: Path, history: list[dict[str, Any]]) -> None:
    """Weights are stored in float16, which halves the file, and are widened when it is loaded."""
    inputs = [torch.zeros(1, count, 64 >> level, 64 >> level) for level, count in enumerate(network.input_planes)]
    file, names = io.BytesIO(), [*INPUTS[: len(inputs)], "fine", "coarse"]
    axes = {name: {2: f"{name}_height", 3: f"{name}_width"} for name in names}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter renames the weights
        torch.onnx.export(
            network, tuple(inputs), file,
            input_names=names[:-2], output_names=names[-2:], dynamic_axes=axes, opset_version=17, dynamo=False,
            do_constant_folding=False,  # it would rename the weights that it reorders
        )  # fmt: skip
    model = onnx.load_from_string(file.getvalue())
    for weight in model.graph.initializer:
        name = weight.name
        weight.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(weight).astype(np.float16), name + _HALF))
        model.graph.node.insert(0, helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT))
    helper.set_model_props(model, {"history": json.dumps(history)})
    onnx.checker.check_model(model)
    path.parent.mkdir(parents=True, exist_ok=True)
    (partial := path.with_suffix(".partial")).write_bytes(model.SerializeToString())
    partial.replace(path)


def load(network: UNet, path: Path) -> list[dict[str, Any]]:
    """Returns the stages that made these weights."""
    model = onnx.load(path)
    stored = {each.name.removesuffix(_HALF): numpy_helper.to_array(each) for each in model.graph.initializer}
    twins = (node for node in model.graph.node if node.op_type == "Identity")  # the exporter keeps equal weights once
    stored |= {node.output[0]: stored[node.input[0]] for node in twins}
    network.load_state_dict({name: torch.from_numpy(values.astype(np.float32)) for name, values in stored.items()})
    return json.loads(model.metadata_props[0].value)


def load_mean(network: UNet, paths: list[Path]) -> list[list[dict[str, Any]]]:
    """The mean of weights that were trained from one start (Wortsman et al. 2022). Returns the stages of each."""
    histories, states = [], []
    for path in paths:
        histories.append(load(network, path))
        states.append({name: each.clone() for name, each in network.state_dict().items()})
    network.load_state_dict({name: torch.stack([each[name] for each in states]).mean(0) for name in states[0]})
    return histories
