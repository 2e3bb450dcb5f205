import numpy as np
import pytest

from fringeflow import Region
from fringeflow.nodes.private.bins import Bins, gathered
from tests.helpers import noise


@pytest.mark.parametrize("tile", [2, 7, 16, 50])
def test_bins_are_the_sums_of_the_known_pixels_at_any_tile_size(tile):
    image = np.where(noise(23, 31) > 1, np.nan, noise(23, 31)).astype(np.float32)
    tiles = []
    for top in range(0, 23, tile):
        for left in range(0, 31, tile):
            piece = image[top : top + tile, left : left + tile]
            tiles.append(Bins.of([piece], 5, Region((top, left), piece.shape, image.shape, np.s_[:, :])))
    expected = np.nansum(np.pad(image, ((0, 2), (0, 4))).reshape(5, 5, 7, 5), (1, 3), float)
    np.testing.assert_allclose(gathered(tiles)[0], expected, atol=1e-12)
