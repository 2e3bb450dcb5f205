"""The constants of the phase fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitOptions:
    """The defaults are for intensities. They were chosen on simulated frames, with seeds that no benchmark uses."""

    rounds: int = 4  # in each, the likelihood learns its own parameters once
    steps_a_round: int = 2  # of Fisher scoring

    start_area: float = 60.0  # pixels² over which the errors of the starting phase are alike
    least_start_variance: float = 0.01  # rad²: the start is never trusted beyond this

    knot_spacing: float = 12  # pixels
    order: int = 5  # of the penalised differences

    # The smoothing parameter is 1 / the variance of those differences of the coefficients, in rad⁻².
    first_smoothing: float = 1.0
    least_smoothing: float = 0.002
    most_smoothing: float = 1e7
    smoothing_sigma: float = 0.0  # knots that share it. At 0, a rough place does not loosen those beside it
    oversmoothing: float = 1.8  # a factor on it, since a local estimate of roughness errs towards following the noise
    information_sigma: float = 1.4  # knots: enough to bridge a fringe's ridge, where the data say nothing

    second_order_weight: float = 0.15  # of second differences, relative to 1 / their local mean square
    least_second_difference: float = 1e-5  # rad²: a mean square below this counts as none


INTENSITIES = FitOptions()
# The likelihood of a wrapped map is nearly quadratic, and its network is the more precise.
WRAPPED_PHASE = FitOptions(
    rounds=2,
    start_area=30.0,
    least_start_variance=0.003,
    knot_spacing=8,
    first_smoothing=10.0,
    least_smoothing=0.01,
    information_sigma=2.0,
    oversmoothing=1.3,
)
# Its pixels are bins. The odds of a reflection were calibrated with these, under which a tear costs many freedoms.
SIGN_TRIALS = FitOptions(
    knot_spacing=2.7, order=4, first_smoothing=3.0, least_smoothing=0.02, most_smoothing=1e5, smoothing_sigma=1.3
)
