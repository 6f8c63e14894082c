"""The ways to give a wave, a dielectric and repeated rows in a scenario file."""

from math import pi, tanh

import pytest

import scatterbench as sb
from scatterbench.files.scenario.saving import to_toml
from support import write

ROW = "[[array]]\nstart = [0, 0]\ndirection = 0\nspacing = 1\nradius = 0.02\n"


def load(incident, row="", **values):
    return sb.load_scenario(write("s.toml", f"[incident]\n{incident}\n{ROW}{row}"), **values)


@pytest.mark.parametrize(
    ("incident", "wave"),
    [
        ("wavelength = 2\nangle = 1", sb.PlaneWave(pi, 1)),
        ("k = 2\nangle = 1\nwaist = 3\nfocus = [1, 2]", sb.Beam(2, 1, 3, (1, 2))),
        ("k = 2\nguided = { array = 0, mode = 1 }", sb.GuidedWave(2, 0, 1)),
        ("k = 2\nguided = true", sb.GuidedWave(2)),
    ],
)
def test_each_wave_is_read_and_written_again(incident, wave):
    scenario = load(incident)
    assert scenario.incident == wave
    assert sb.load_scenario(write("again.toml", to_toml(scenario))).incident == wave


@pytest.mark.parametrize("depth", [1e-3, 0.5, 30, 1e5])
def test_water_waves_obey_their_dispersion_relation(depth):
    k = load(f"period = 8\ndepth = {depth}\nangle = 0").k if depth > 0.1 else None
    k = k or load(f"period = 80\ndepth = {depth}\nangle = 0", period=16).k
    period = 8 if depth > 0.1 else 16
    assert 9.80665 * k * tanh(k * depth) == pytest.approx((2 * pi / period) ** 2, rel=1e-14)


@pytest.mark.parametrize(("polarisation", "density"), [("E", 1), ("h", 12 + 0.1j)])
def test_a_permittivity_is_a_fluid(polarisation, density):
    incident = f'k = 1\nangle = 0\npolarisation = "{polarisation}"'
    fluid = load(incident, 'material = { permittivity = "12+0.1i" }').arrays[0].material
    assert (fluid.density, fluid.speed**-2) == pytest.approx((density, 12 + 0.1j))


def test_rows_repeat_an_array_and_count_can_be_set():
    scenario = load("k = 1\nangle = 0", "rows = 3\nrow_step = [0.5, 2]", count=50, wavelength=pi)
    assert [(a.start, a.count) for a in scenario.arrays] == [((j / 2, 2 * j), 50) for j in range(3)]
    assert scenario.k == 2


@pytest.mark.parametrize(
    ("incident", "row", "message"),
    [
        ('k = 1\nangle = 0\npolarisation = "TE"', "", "TE and TM both ways"),
        ("k = 1\nangle = 0", "material.permittivity = 12", "needs polarisation"),
        ('k = 1\nangle = 0\npolarisation = "E"', 'material.permittivity = "12-i"', "conjugate"),
        ("k = 1\nwavelength = 1\nangle = 0", "", "not alone"),
        ("period = 1\nangle = 0", "", "period and depth"),
        ("k = 1\nsource = [0, 1]\nwaist = 1", "", "needs an angle"),
        ("k = 1\nangle = 0\nfocus = [0, 0]", "", "needs a waist"),
        ("k = 1\nangle = 0\nguided = true", "", "give either angle"),
        ("k = 1\nangle = 0", "rows = 2", "needs row_step"),
        ("k = 1\nangle = 0", "row_step = [0, 1]", "needs rows"),
    ],
)
def test_what_is_ambiguous_is_refused(incident, row, message):
    with pytest.raises(sb.InputError, match=message):
        load(incident, row)
