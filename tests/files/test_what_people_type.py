"""Ranges, settings and keys as people type them."""

import dataclasses
import math

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.bench.planning.cases import scenario_values
from scatterbench.bench.planning.sweep import parse_sweep
from scatterbench.files.scenario.loading import with_values
from scatterbench.report.groups import groups
from support import write

POST = "[[cluster]]\ncentres = [[0, 0]]\nradius = 0.001\n"


def load(wave, rest=POST, **values):
    return sb.load_scenario(write("s.toml", f"[incident]\nangle = 0\n{wave}\n{rest}"), **values)


def swept(text):
    return scenario_values(*parse_sweep(text))


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("angle=5:45deg:3", [5, 25, 45]),
        ("angle=5°:45:3", [5, 25, 45]),
        ("opening=22.5:67.5deg:3", [22.5, 45, 67.5]),
        ("angle=0,1,30 deg", [0, 1, 30]),
    ],
)
def test_degrees_written_once_hold_for_the_whole_sweep(text, degrees):
    with pytest.warns(sb.ScatterbenchWarning, match="taken as degrees"):
        assert swept(text) == pytest.approx(np.radians(degrees))


def test_radians_may_stand_beside_degrees():
    assert swept("angle=0:90deg:2") == [0, math.pi / 2]
    assert swept("angle=pi/4:90deg:2") == [math.pi / 4, math.pi / 2]
    assert swept("angle=1rad:90deg:2") == [1, math.pi / 2]
    with pytest.warns(sb.ScatterbenchWarning, match="taken as radians"):
        assert swept("angle=0.5:90deg:2") == [0.5, math.pi / 2]


@pytest.mark.parametrize(
    ("text", "meant", "is_valid"),
    [
        ("k=1:0.5:3", "k=1:3:5", True),
        ("gap=0:0.1:2", "gap=0:2:21", True),
        ("frequency=200:50:3000", "frequency=200:3000:57", True),
        ("frequency=100:200:3100", "frequency=100:3100:16", True),
        ("tilt=0:15:90", "tilt=0:90:7", True),
        ("angle=-30:30:3deg", "angle=-30deg:30deg:3", False),
        ("k=1:0.5:3.5", "k=1:3.5:6", False),
        ("k=1:1:5", "k=1:5:5", False),
        ("k=3:-0.5:1", "k=3:1:5", False),
        ("angle=0:15deg:90deg", "angle=0deg:90deg:7", False),
    ],
)
def test_a_range_with_a_step_is_told_what_to_write(text, meant, is_valid):
    told = pytest.warns if is_valid else pytest.raises
    with told(sb.ScatterbenchWarning if is_valid else sb.InputError, match=f"write {meant}$"):
        parse_sweep(text)


@pytest.mark.parametrize(
    "text", ["k=1:2:5", "k=1:2:51", "gap=0:1:11", "k=30:10:5", "k=1:9:100", "angle=0:180deg:360"]
)
def test_an_ordinary_range_draws_no_hint(text):
    assert len(swept(text)) == int(text.rpartition(":")[2])


@pytest.mark.parametrize(
    ("wave", "values", "name"),
    [
        ("k = 1", {"k": 7}, "wavelength"),
        ("frequency = 1\nspeed = 3", {"wavelength": 7}, "frequency"),
        ("period = 1\ndepth = 3", {"depth": 7}, "k"),
    ],
)
def test_a_value_that_the_sweep_replaces_is_warned_of_and_not_in_the_title(wave, values, name):
    scenario, (key,) = load(wave), values
    with pytest.warns(sb.ScatterbenchWarning, match=f"{key} is not used, since {name} is swept"):
        results = sb.compare(
            scenario, "foldy", sweep={name: [2, 3]}, set=values | {"radius": 0.002}, pdb=True
        )
    assert list(results.runs.k) == [load(wave, **{name: value}).k for value in (2, 3)]
    assert groups(results)[0].title == "s, radius = 0.002"


def test_the_last_way_to_set_the_wavenumber_is_the_one_used():
    with pytest.warns(sb.ScatterbenchWarning, match="k is not used, since wavelength is set"):
        scenario = load("k = 1", k=7, wavelength=2)
    assert scenario.k == math.pi
    assert with_values(scenario, {"k": 5}).k == 5
    with pytest.raises(sb.InputError, match="sweep only one"):
        sb.compare(scenario, "foldy", sweep={"k": [1, 2], "wavelength": [1, 2]})


def test_a_sweep_that_a_set_value_cuts_off_is_warned_of():
    scenario = load('k = "2*f"', f"[parameters]\nf = 1\n{POST}")
    with pytest.warns(sb.ScatterbenchWarning, match="sweeping f changes nothing"):
        sb.compare(scenario, "foldy", sweep={"f": [1, 2]}, set={"k": 3}, pdb=True)


def test_the_labels_of_a_sweep_are_those_of_the_wave_that_was_solved():
    scenario = load("k = 1")
    with pytest.warns(sb.ScatterbenchWarning, match="k is not used"):
        table = sb.sweep(scenario, {"wavelength": [2, 3]}, power=True, set={"k": 7}, pdb=True)
    figure = sb.plot_sweep(table)
    assert table.attrs["title"] == "s" and "cross section" in figure.axes[0].get_ylabel()
    figure = sb.plot_sweep(sb.sweep(scenario, {"waist": [2, 3]}, power=True, pdb=True))
    assert "fraction" in figure.axes[0].get_ylabel()


@pytest.mark.parametrize("depth", ["inf", "Inf", "+inf", '"inf"', '"Infinity"', "∞", '"h"'])
def test_deep_water(depth):
    scenario = load(f"period = 8\ndepth = {depth}", f"[parameters]\nh = inf\n{POST}")
    assert scenario.k == pytest.approx((math.tau / 8) ** 2 / 9.80665, rel=1e-15)


def test_deep_water_can_be_set_and_swept_and_nothing_else_is_infinite():
    scenario = load("period = 8\ndepth = 5")
    table = sb.sweep(scenario, {"depth": [5, 1e4, "inf"]}, probes=[1, 1], pdb=True)
    assert table.value[0] != table.value[1] == table.value[2]
    (line,) = sb.plot_sweep(table).axes[0].lines
    assert np.isfinite(line.get_xydata()).all()
    for values in ({"period": "inf"}, {"depth": -math.inf}, {"radius": math.inf}):
        with pytest.raises(sb.InputError):
            with_values(scenario, values)


def test_a_bare_sweep_of_an_angle_in_degrees_is_warned_of_once():
    scenario = load('k = "2 + tilt"', f'[parameters]\ntilt = "10 deg"\n{POST}')
    for last in (4, 40):
        with pytest.warns(sb.ScatterbenchWarning, match="is in radians") as caught:
            for value in swept(f"tilt=0:{last}:5"):
                with_values(scenario, {"tilt": value})
        assert len(caught) == 1


def test_a_material_can_be_set_as_a_table():
    scenario = load('k = 1\npolarisation = "E"', material="{permittivity=4}")
    assert scenario.arrays[0].material == sb.Fluid(1, 0.5)


def test_american_spellings():
    rods = "[[cluster]]\ncenters = [[0, 0]]\nradius = 0.1\nmaterial = { permittivity = 4 }"
    assert load('k = 1\npolarization = "H"', rods).arrays[0].material == sb.Fluid(4, 0.5)
    scenario = load('k = 1\npolarization = "H"', rods, polarization="E")
    assert scenario.arrays[0].material == sb.Fluid(1, 0.5)
    table = sb.sweep(scenario, {"polarization": ["E", "H"]}, probes=[1, 1], pdb=True)
    assert table.value.nunique() == 2
    assert load('k = "center"', f"[parameters]\ncenter = 1\n{POST}", center=2).k == 2


@pytest.mark.parametrize("material", ["{ epsilon = 4 }", "{ density = 4 }", '"glass"'])
def test_every_error_in_a_material_mentions_permittivity(material):
    with pytest.raises(sb.InputError, match="permittivity"):
        load("k = 1", f"{POST}material = {material}")


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
@pytest.mark.parametrize("gap", [1e-15, 1e-11, 1e-8])
def test_a_polygon_that_is_closed_to_rounding(scale, gap):
    corners = scale * np.exp(1j * (0.3 + np.arange(5) * math.tau / 5))
    for miss in gap * scale * np.exp(1j * np.arange(6)):
        assert sb.Polygon([*corners, corners[0] + miss]) == sb.Polygon(corners)
        assert sb.Polygon(np.insert(corners, 3, corners[2] + miss)) == sb.Polygon(corners)


def test_a_polygon_that_just_overshoots_its_first_corner():
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    with pytest.warns(sb.ScatterbenchWarning, match="taken to repeat the first"):
        assert sb.Polygon([*square, (0.001, -0.001)]) == sb.Polygon(square)


WAVE = sb.PlaneWave(0.1, 0)
SOFT, HARD = (sb.Array((0, 0), 0, 1, 0.1, None, material) for material in ("soft", "hard"))


def test_a_model_that_is_handed_on_is_the_one_asked_for():
    hard, soft = sb.Scenario([HARD], WAVE), sb.Scenario([SOFT], WAVE)
    assert sb.Scenario([SOFT], WAVE, model=hard.model).model == "cylinders"
    assert sb.Scenario([HARD], WAVE, model=soft.model).model == "points"
    assert dataclasses.replace(hard, arrays=[SOFT]).model == "points"
    asked = dataclasses.replace(hard, arrays=[SOFT], model=hard.model)
    assert asked.model == dataclasses.replace(asked, title="again").model == "cylinders"
    assert all(dataclasses.replace(asked, model=none) == soft != asked for none in ("", None))


@pytest.mark.parametrize(
    "make", [lambda **keys: sb.Array((0, 0), 0, 1, **keys), lambda **keys: sb.Cluster([0j], **keys)]
)
def test_the_radius_of_a_shape_is_a_number_like_any_other(make):
    shaped = make(shape=sb.Ellipse(0.3, 0.1))
    assert make(radius=shaped.radius) == make(radius=0.3)
    assert make(radius=shaped.radius, shape=shaped.shape) == shaped
    assert dataclasses.replace(shaped, shape=sb.Ellipse(0.2, 0.1)).radius == 0.2
    with pytest.raises(sb.InputError, match="not both"):
        make(radius=shaped.radius, shape=sb.Ellipse(0.2, 0.1))


def test_a_solvers_loose_tolerance_does_not_follow_its_arrays_into_a_new_scenario():
    square = sb.Cluster([0j], shape=sb.Polygon([0.3, 0.3j, -0.3, -0.3j]))
    first = sb.Scenario([square], sb.PlaneWave(1, 0))
    loose = sb.solve(first, tol=1e-2).scenario
    again = sb.Scenario(loose.perturbed().arrays, first.incident)
    assert not np.array_equal(loose.t_matrix(loose.arrays[0], 2), first.t_matrix(square, 2))
    assert np.array_equal(again.t_matrix(again.arrays[0], 2), first.t_matrix(square, 2))
