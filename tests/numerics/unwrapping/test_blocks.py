import numpy as np
import pytest

from fringeflow.numerics.unwrapping.blocks import OVERLAP, block_spans, join

SHAPE = (8, 704)
PHASE = np.broadcast_to(np.linspace(2, 2.5, SHAPE[1]), SHAPE)


@pytest.mark.parametrize(
    ("second", "agreement", "dissent"),
    [(PHASE + 0.2, 1, 0), (PHASE + 2 * np.pi, 0.5, 0), (-PHASE, 0.5, 0.5)],
    ids=["alike", "a cycle apart", "opposite"],
)
def test_only_a_block_that_differs_by_other_than_whole_cycles_dissents(second, agreement, dissent):
    layers, regions = np.full((2, 4, *SHAPE), np.nan)
    for number, (phase, (start, stop)) in enumerate(zip((PHASE, second), block_spans(SHAPE[1]), strict=True)):
        layers[number, :, start:stop], regions[number, :, start:stop] = phase[:, start:stop], number
    joined, middle = join(layers, regions, np.zeros((0, 3)), (0, 0), SHAPE, block_spans), SHAPE[1] // 2
    assert joined.agreement[:, middle] == pytest.approx(agreement, abs=0.03)
    assert joined.dissent[:, middle] == pytest.approx(dissent, abs=0.03)
    assert not joined.dissent[:, : middle - OVERLAP // 2].any()
