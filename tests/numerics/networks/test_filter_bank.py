import numpy as np
import pytest

from fringeflow.numerics.networks.filter_bank import goldstein
from fringeflow.numerics.networks.wrapped import predict_wrapped
from tests.helpers import noise, wrap


@pytest.mark.parametrize(("side", "step", "power"), [(16, 4, 2), (48, 24, 4)])
def test_the_goldstein_filter_is_that_of_the_paper_patch_by_patch(side, step, power):
    phasor = np.exp(1j * (noise(50, 61) + 0.7 * np.arange(61)))
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side) ** (2 if step < side / 2 else 1)
    window, padded = np.outer(taper, taper), np.pad(phasor, (side, 2 * side))
    total, weight = np.zeros_like(padded), np.zeros(padded.shape)
    for top in range(step, side + 50, step):
        for left in range(step, side + 61, step):
            at = np.s_[top : top + side, left : left + side]
            spectrum = np.fft.fft2(padded[at] * window)
            total[at] += np.fft.ifft2(spectrum * (abs(spectrum) / abs(spectrum).max()) ** power) * window
            weight[at] += window**2
    image = np.s_[side : side + 50, side : side + 61]
    np.testing.assert_allclose(goldstein(phasor, side, step, power), total[image] / weight[image], atol=1e-4)


def test_the_last_pixels_are_on_the_part_at_any_size():
    phase = wrap(0.3 * np.arange(101) + 0.5 * noise(85, 101)).astype(np.float32)
    part = predict_wrapped(phase).part
    assert min(part[-1].mean(), part[:, -1].mean()) > 0.98
