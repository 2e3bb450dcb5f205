from tests.compatibility.surface import RELEASED, broken_promises, surface, surface_on_request


def test_every_released_name_parameter_and_flag_still_exists():
    released = set(RELEASED.read_text("utf-8").splitlines())
    assert broken_promises(released, surface() | surface_on_request(released)) == []


def test_the_guard_sees_a_loss_and_a_new_demand_but_allows_additions():
    released = {"node blur takes sigma", "node blur requires image"}
    assert broken_promises(released, released | {"node blur takes mode", "node new requires image"}) == []
    assert broken_promises(released, {"node blur requires image"}) == ["node blur takes sigma"]
    assert broken_promises(released, released | {"node blur requires sigma"}) == ["node blur requires sigma"]
