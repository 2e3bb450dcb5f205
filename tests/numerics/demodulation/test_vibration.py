import numpy as np
from scipy import special

from fringeflow.numerics.demodulation.vibration import count_fringes
from fringeflow.numerics.kernels.bessel import bessel_table

Y, X = np.indices((120, 240))
ARGUMENT = np.abs(X - 30) / 14
COUNT = np.interp(ARGUMENT, *bessel_table()[1::-1])
CLEAN = np.abs(special.j0(ARGUMENT))


def test_a_fixture_that_hides_fringes_is_no_short_cut():
    on_fixture = (abs(Y - 60) < 8) & (X > 40) & (X < 190)
    counts, sure = count_fringes(
        np.where(on_fixture, 2, COUNT), np.where(on_fixture, 0.1, CLEAN), np.where(on_fixture, 0.5, 1)
    )
    np.testing.assert_allclose(counts[~on_fixture], COUNT[~on_fixture], atol=0.2)
    assert sure[~on_fixture].min() > 0.9


def test_a_count_is_no_surer_than_the_fringes_that_it_was_counted_across():
    sure = count_fringes(COUNT, CLEAN, np.where(abs(X - 130) < 6, 0.35, 1))[1]
    assert sure[:, :120].min() > 0.9 and sure[:, 140:].max() < 0.2
