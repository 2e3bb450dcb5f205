from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fringeflow.io.ordering import in_order, order_notes


@pytest.mark.parametrize(
    ("names", "noted"),
    [
        ("f1 f2 f3", ""),
        ("f-8 f-9 f-10 f-11", ""),
        ("2024-01-09 2024-01-10 2024-01-11", ""),
        ("2024.01.9 2024.01.10", ""),
        ("run1-9 run1-10 run2-1", ""),
        ("f1 f2 f10", "jump from f2.png to f10.png"),
        ("load_0.50 load_0.75 load_1.00", ""),
        ("load_0kN load_0.25kN load_0.5kN load_1kN", "taken as 'load_0kN.png', 'load_0.25kN.png'"),
        ("0,25 0,5 1", "in doubt"),
        ("v0p25 v0p5", "in doubt"),
        ("T_-10 T_-5 T_0 T_+5", "in doubt"),
        ("T-10 T-5 T0 T5", "in doubt"),
        ("-1.5 -0.25 0", "in doubt"),
        ("a_5e-4 a_1e-3 a_0.01", "in doubt"),
        ("s1.1 s1.2 s1.10", "in doubt"),
        ("Frame Frame_(1) Frame_(2)", "in doubt"),
        ("after before", "in doubt"),
        ("01.12.2024 30.11.2024", "in doubt"),
    ],
)
def test_names_go_by_their_numbers_and_a_doubt_is_noted(names, noted):
    paths = [Path(f"{name}.png") for name in names.split()]
    assert in_order(paths[::-1]) == paths
    assert [noted in text for text in order_notes(paths)] == [True] * bool(noted)


def test_a_shells_alphabetical_order_is_noted_and_a_chosen_one_is_not():
    assert "order given" in order_notes([Path("f1.png"), Path("f10.png"), Path("f2.png")])[0]
    assert order_notes([Path("f3.png"), Path("f2.png"), Path("f1.png")]) == []


@given(st.sets(st.integers(-4000, 4000), min_size=1, max_size=12), st.sampled_from(["load_{:g}kN", "x={:+.2f}"]))
def test_any_measured_values_come_in_rising_order(quarters, form):
    paths = [Path(form.format(value / 4) + ".tif") for value in sorted(quarters)]
    assert in_order(sorted(paths)) == paths
