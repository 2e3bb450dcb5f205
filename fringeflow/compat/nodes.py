"""Released nodes, as adapters over today's private ones. Several packed their fields into one stack."""

import operator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow import (
    Frequency,
    Image,
    InputError,
    Orientation,
    Phase,
    Region,
    Scalar,
    Stack,
    Table,
    WrappedPhase,
    node,
)
from fringeflow.nodes._shared import Place
from fringeflow.nodes.inspection import defects
from fringeflow.nodes.private import ambiguities, drawing, fits, predictions
from fringeflow.nodes.private import blocks as block_nodes
from fringeflow.nodes.private.one_frame import as_fields
from fringeflow.numerics.demodulation.coarse_to_fine import unwrapped
from fringeflow.numerics.demodulation.one_frame import judged, prepare_case
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import keep_missing, slow_mean, zero_missing
from fringeflow.numerics.networks.fringes import FringePrediction, predict_fringes
from fringeflow.numerics.networks.inputs import fringe_input
from fringeflow.numerics.networks.wrapped import predict_wrapped
from fringeflow.numerics.unwrapping import ambiguity, regions
from fringeflow.numerics.unwrapping.blocks import block_number, block_spans, core_spans, straddling_spans

_IN_LAYERS = {"phases": "layers", "regions": "layers"}
_NOISE_SIGMA = 12.0  # pixels
_RIDGE = (0.35, 0.7)  # sines of the phase, below which speckle hides the difference between turning back and going on
_DIP = (0.3, 0.6)  # of the steepest slope nearby; a phase that keeps its slope through a ridge did not turn there
_NEARBY = 12  # pixels


def _bare(private: Any) -> Any:
    """Its function of one window."""
    return private.spec.function


def _unpacked(sight: Array, kind: Any) -> Any:
    if len(sight) != len(kind._fields):
        raise InputError("the port 'sight' takes the output of that name of the matching network, and no other stack.")
    return kind(*sight)


class SeenFringes(NamedTuple):
    fringes: Image
    clean: Image
    error: Image
    part: Image
    confidence: Image
    time_averaged: Image
    frequency: Frequency
    orientation: Orientation
    sight: Stack


def _seen_fringes(found: predictions.PredictedFringes) -> SeenFringes:
    probabilities = (np.clip(each, 0, 1) for each in (found.part, found.confidence, found.time_averaged))
    geometry = _bare(predictions._fringe_geometry)(found.cos_2b, found.sin_2b, found.slope)
    return SeenFringes._make(
        [found.fringes, found.clean, np.sqrt(found.variance), *probabilities, *geometry, np.array(found)]
    )


@node(patches=predictions.patches, finish=_seen_fringes, depth=len(FringePrediction._fields), bytes_per_pixel=260)
def see_fringes(image: Image) -> predictions.PredictedFringes:
    """The fringe network's prediction. `sight` is all of it, for `fit_phase_model`."""
    return _bare(predictions._predict_fringes)(image)


class _WrappedPlanes(NamedTuple):
    cosine: Image
    sine: Image
    variance: Image
    part: Image
    step: Image


class SeenPhase(NamedTuple):
    filtered: WrappedPhase
    error: Image
    part: Image
    step: Image
    sight: Stack


def _seen_phase(found: _WrappedPlanes) -> SeenPhase:
    part, step = np.clip(found.part, 0, 1), np.clip(found.step, 0, 1)
    return SeenPhase(np.arctan2(found.sine, found.cosine), np.sqrt(found.variance), part, step, np.array(found))


@node(patches=predictions.patches, finish=_seen_phase, depth=len(_WrappedPlanes._fields), bytes_per_pixel=480)
def see_wrapped_phase(phase: WrappedPhase, amplitude: Image | None = None) -> _WrappedPlanes:
    """The wrapped-phase network's prediction. `sight` is all of it, for `fit_wrapped_phase`."""
    return _WrappedPlanes(*(keep_missing(each, phase) for each in predict_wrapped(phase, amplitude)[:-1]))


class PhaseModel(NamedTuple):
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    deviation: Image
    is_fringed: Image
    blocks: Stack
    confidence: Image
    uncertainty: Phase


class _Fitted(NamedTuple):
    phases: Stack
    regions: Stack
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    deviation: Image
    part: Image
    confidence: Image
    variance: Image


def _packed(fields: block_nodes.Blocks | _Fitted) -> Stack:
    return np.concatenate([fields.phases, fields.regions])


def _phase_model(fit: _Fitted) -> PhaseModel:
    maps = fit.fringes, fit.model, fit.mean, fit.amplitude, fit.deviation, np.clip(fit.part, 0, 1)
    return PhaseModel(*maps, _packed(fit), np.clip(fit.confidence, 0, 1), np.sqrt(fit.variance))


@node(patches=block_spans, blend=_IN_LAYERS, finish=_phase_model, depth=8, bytes_per_pixel=1100)
def fit_phase_model(image: Image, pilot: Image, sight: Stack | None = None, *, region: Region) -> _Fitted:
    """Fit a smooth phase to the noisy frame. Without `sight`, the network is run on each block here."""
    found = predict_fringes(image) if sight is None else _unpacked(sight, FringePrediction)
    found, shown = FringePrediction(*map(zero_missing, found._replace(clean=pilot))), fringe_input(image)
    with one_thread():
        case, fundamental = prepare_case(image, shown, found, None, True)
        estimate = unwrapped(judged(case, fundamental, shown, found, None), None)
    fields = as_fields(estimate, estimate, image)._asdict()
    block = block_number(region.origin, region.image_shape, block_spans)
    fields["regions"] = block_nodes.regions_where_known(image, block)
    noise = slow_mean(zero_missing(image - fields["model"]) ** 2, np.isfinite(image), _NOISE_SIGMA)
    fields["deviation"] = keep_missing(np.sqrt(noise * case.evidence.speckle_area.max()), image)
    return _Fitted(**{name: fields[name] for name in _Fitted._fields})


@node(patches=block_spans, finish=fits._fitted_phase, bytes_per_pixel=500)
def fit_wrapped_phase(
    phase: WrappedPhase, pilot: WrappedPhase, sight: Stack | None = None, amplitude: Image | None = None
) -> fits._WrappedFields:
    """Fit a smooth phase to a noisy wrapped map. Without `sight`, the network is run on each block here."""
    found = predict_wrapped(phase, amplitude) if sight is None else _unpacked(sight, _WrappedPlanes)
    return _bare(fits._fit_wrapped)(phase, pilot, found.variance, found.part, found.step, amplitude)


@node(merge=operator.add, finish=drawing._regressed)
def measure_fringe_levels(
    clean: Image, fringes: Image, part: Image, confidence: Image, time_averaged: Image, frequency: Frequency,
    *, region: Region,
) -> Array:  # fmt: skip
    """The typical mean and amplitude of the sure fringes, and how far to give all of them these."""
    return _bare(drawing._measure_illumination)(clean, fringes, confidence, time_averaged, frequency, region=region)


@node(halo=drawing._RIM, bytes_per_pixel=48)
def draw_fringes(
    clean: Image, fringes: Image, part: Image, mean: Scalar, amplitude: Scalar, evenness: Scalar, beam: Table,
    *, region: Region,
) -> Image:  # fmt: skip
    """Evenly lit fringes on the part, and the cleaned frame elsewhere."""
    return _bare(drawing._draw_fringes)(clean, fringes, part, mean, amplitude, evenness, beam, region=region)


@node(patches=block_spans, blend=_IN_LAYERS, finish=_packed, depth=8, bytes_per_pixel=500)
def unwrap_blocks(phase: WrappedPhase, confidence: Image | None = None, *, region: Region) -> block_nodes.Blocks:
    """Unwrap each block of a fixed grid."""
    return _bare(block_nodes._unwrap_blocks)(phase, confidence, region=region)


@node(merge=operator.add, finish=block_nodes.resolved, bytes_per_pixel=64)
def reconcile_blocks(blocks: Stack, confidence: Image | None = None, *, signs: block_nodes.Signs = False) -> Any:
    """The sign and the 2π cycles for each region of each block."""
    return _bare(block_nodes._reconcile_blocks)(blocks[:4], blocks[4:], confidence, signs=signs)


@node(bytes_per_pixel=96)
def join_blocks(blocks: Stack, table: Table, confidence: Image | None = None, *, region: Region) -> block_nodes.Joined:
    """One phase map from reconciled blocks."""
    return _bare(block_nodes._join_blocks)(blocks[:4], blocks[4:], table, confidence, region=region)


@node(halo=regions.BRIDGE_HALO, bytes_per_pixel=48)
def bridge_gaps(phase: Phase, weight: Image) -> ambiguities.Bridged:
    """Fill gaps of up to three pixels."""
    return _bare(ambiguities._bridge_gaps)(phase, weight)


@node(patches=core_spans, bytes_per_pixel=80)
def cut_into_pieces(phase: Phase, weight: Image, *, region: Region) -> Image:
    """Number small regions of an unwrapped phase."""
    return _bare(ambiguities._label_regions)(phase, weight, region=region)


@node(halo=regions.BORDER_HALO, merge=ambiguities.RegionSums.joined, finish=ambiguities.resolved, bytes_per_pixel=80)
def order_pieces(phase: Phase, weight: Image, pieces: Image, *, fixed: Place = None, region: Region) -> Any:
    """The cycles to add to each region, and the probability that it is still off."""
    return _bare(ambiguities._resolve_ambiguities)(phase, weight, pieces.astype(np.int32), fixed=fixed, region=region)


class Shifted(NamedTuple):
    phase: Phase
    doubt: Image


@node(bytes_per_pixel=40)
def shift_pieces(phase: Phase, pieces: Image, table: Table) -> Shifted:
    """Apply what `order_pieces` found."""
    return Shifted(*_bare(ambiguities._shift_regions)(phase, pieces.astype(np.int32), table))


@node(patches=straddling_spans, bytes_per_pixel=500)
def move_cuts(phase: Phase, weight: Image, *, region: Region) -> Phase:
    """Unwrap again across the seams between blocks."""
    return _bare(ambiguities._move_cuts)(phase, weight, region=region)


@node(halo=ambiguity.CUT_HALO, bytes_per_pixel=64)
def doubt_orders(
    phase: Phase, weight: Image, doubt: Image, spread: Scalar, confidence: Image, uncertainty: Phase
) -> ambiguities.Qualified:
    """Lower `confidence` and raise `uncertainty` by the ambiguity of each region, and near cuts."""
    return _bare(ambiguities._allow_for_ambiguity)(phase, weight, doubt, spread, confidence, uncertainty)


@node(halo=_NEARBY + 1, bytes_per_pixel=40)
def mirror_weight(phase: Phase, confidence: Image) -> Image:
    """`confidence`, lowered on ridges beyond which the sign may be the opposite."""
    if min(phase.shape) < 2:
        return confidence
    slope = zero_missing(np.hypot(*np.gradient(phase)))
    steepest = ndimage.maximum_filter(slope * (confidence > 0.5), 2 * _NEARBY + 1) + np.float32(1e-6)
    return confidence * np.maximum(smoothstep(np.abs(np.sin(phase)), *_RIDGE), smoothstep(slope / steepest, *_DIP))


class Searched(NamedTuple):
    anomaly: Phase
    marks: Stack


def _searched(found: defects.Searched) -> Searched:
    return Searched(found.anomaly, np.array([getattr(found, name) for name in defects.MARKS]))


@node(
    patches=defects.patches,
    blend=dict.fromkeys(defects.MARKS, "nearest"),
    finish=_searched,
    depth=4,
    bytes_per_pixel=120,
)
def search_flaws(
    noisy: WrappedPhase, phase: Phase, confidence: Image, *, false_calls: defects.FalseCalls = 0.02, region: Region
) -> defects.Searched:
    """The phase less its whole-body deformation, and marks for `list_flaws`."""
    return _bare(defects._search_flaws)(noisy, phase, confidence, false_calls=false_calls, region=region)


@node(merge=operator.add, finish=defects.table_of, columns=defects.COLUMNS)
def list_flaws(marks: Stack, *, pixel_size: defects.PixelSize = None, shear: defects.Shear = 0, region: Region) -> Any:
    """One row a flaw, the most significant first."""
    return _bare(defects._list_flaws)(*marks, region=region)
