"""[host], `unit`, and materials that follow the wave."""

import dataclasses
from math import log, pi, tau

import numpy as np
import pytest

import scatterbench as sb
from support import flat, write

LIGHT = 299_792_458
ROW = "[[array]]\nstart = [0, 0]\ndirection = 0\nspacing = 2.5\nradius = 1\ncount = 2\n"
WATER = 'unit = "mm"\n[host]\ndensity = 1000\nspeed = "1480 m/s"\n'
SOUND = "[incident]\nfrequency = 300e3\nangle = 1\n"
STEEL = "material = { density = 7800, speed = 5900, shear_speed = 3200 }\n"
WIRES = '[incident]\nwavelength = 400\npolarisation = "H"\nangle = 1\n' + ROW
DRUDE = 'material = { permittivity = "5 - (wavelength/136)^2" }\n'


def load(text, **values):
    return sb.load_scenario(write("s.toml", text), **values)


def material(text, **values):
    return load(text, **values).arrays[0].material


def test_absolute_values_are_the_ratios():
    absolute = load(WATER + SOUND + ROW + STEEL)
    steel = sb.Fluid(7.8, 5900 / 1480, 3200 / 1480)
    row = sb.Array((0, 0), 0, 2.5e-3, 1e-3, 2, steel)
    in_metres = sb.Scenario([row], sb.PlaneWave(tau * 300e3 / 1480, 1))
    np.testing.assert_allclose(flat(sb.solve(absolute)), flat(sb.solve(in_metres)), atol=1e-10)


@pytest.mark.parametrize("speed", ['"1480 m/s"', "1.48e6", '"1.48 km/s"', '"1.48e6 mm/s"'])
def test_a_speed_in_any_unit(speed):
    scenario = load(WATER.replace('"1480 m/s"', speed) + SOUND + ROW + 'material = "hard"')
    assert scenario.k == pytest.approx(tau * 300e3 / 1.48e6)


def test_a_wall_is_in_the_units_of_the_host():
    assert material(WATER + SOUND + ROW + "material = { impedance = 2.96e6 }").z == pytest.approx(2)


def test_attenuation_is_in_decibels_for_each_unit_of_length():
    text = WATER + 'attenuation = "0.5 * (frequency/300e3)^2"\n' + SOUND + ROW + STEEL
    for frequency, decibels in ((300e3, 0.5), (600e3, 2)):
        wave = load(text, frequency=frequency, angle=pi).incident
        assert -20 * np.log10(abs(wave.field((1, 0)))) == pytest.approx(decibels)
        assert wave.k.real == pytest.approx(tau * frequency / 1.48e6)


def test_the_hosts_loss_leaves_the_materials_as_they_are():
    """The wavenumber in a rod is ω over its own speed, and so is real."""
    lossy = load(WATER + "attenuation = 0.5\n" + SOUND + ROW + STEEL)
    assert lossy.k.imag == pytest.approx(0.5 * log(10) / 20)
    assert lossy.k / lossy.arrays[0].material.speed == pytest.approx(tau * 300e3 / 5.9e6)
    glass = load('[host]\nindex = "1.5 + 0.01i"\n' + WIRES + "material = { index = 2 }")
    assert glass.k == pytest.approx(tau * (1.5 + 0.01j) / 400)
    assert glass.k / glass.arrays[0].material.speed == pytest.approx(tau * 2 / 400)
    assert glass.arrays[0].material.density == pytest.approx(4 / (1.5 + 0.01j) ** 2)


def test_a_lossless_rod_in_an_absorbing_host_is_stored_whole():
    write("s.toml", WATER + "attenuation = 0.5\n" + SOUND + ROW + STEEL)
    sb.compare("s.toml", "t-matrix", 0, reference="none", out="out", pdb=True)
    axes = sb.plot_geometry(sb.load_results("out")).axes[0]
    assert axes.get_xlabel() == "x (mm)"


@pytest.mark.parametrize(
    "values", [{"wavelength": 500}, {"k": tau * 1.45 / 500}, {"frequency": LIGHT / 500e-9}]
)
def test_a_formula_follows_the_wave_however_it_is_set(values):
    scenario = load('unit = "nm"\n[host]\nindex = 1.45\n' + WIRES + DRUDE, **values)
    assert scenario.k == pytest.approx(tau * 1.45 / 500)
    assert scenario.arrays[0].material.density == pytest.approx((5 - (500 / 136) ** 2) / 1.45**2)


def test_each_of_the_waves_names():
    text = WATER + SOUND + ROW + 'material = { density = "DENSITY", speed = 1480 }'
    for name, value in {"k": 2, "wavelength": pi, "frequency": 1.48e6 / pi}.items():
        found = material(text.replace("DENSITY", f"1000 * {name}"), k=2)
        assert found.density == pytest.approx(value)


TIED = (
    "[parameters]\nlam = 400\n" + WIRES.replace("400", '"lam"') + DRUDE.replace("wavelength", "lam")
)


def test_a_parameter_keeps_its_meaning_and_a_cut_tie_gets_a_warning():
    assert material(TIED, lam=500).density == pytest.approx(5 - (500 / 136) ** 2)
    named = TIED.replace("lam", "wavelength")
    assert material(named, wavelength=500) == material(TIED, lam=500)
    for text, values in ((TIED, {"wavelength": 500}), (named, {"k": 0.01})):
        with pytest.warns(sb.ScatterbenchWarning, match="keeps its value when"):
            assert material(text, **values) == material(TIED)


def test_replacing_the_wave_in_python_gets_a_warning():
    with pytest.warns(sb.ScatterbenchWarning, match="its materials change with the wave"):
        dataclasses.replace(load(WIRES + DRUDE), incident=sb.PlaneWave(0.02, 1))


@pytest.mark.parametrize(
    "text", [WIRES + DRUDE, TIED, WIRES.replace("wavelength = 400", "") + DRUDE]
)
def test_bands_refuse_dispersion(text):
    lattice = text.replace("count = 2", "rows = 2\nrow_step = [0, 2.5]")
    with pytest.raises(sb.Unsupported, match="dispersive"):
        sb.bands(write("s.toml", lattice))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (WATER + SOUND + ROW + "material = { density = 7.8, speed = 4 }", "looks like ratios"),
        (WATER + SOUND + ROW + "material = { density = 7.8, speed = 5900 }", "other units"),
        (WATER + SOUND + ROW + STEEL.replace("5900", '"5.9 km/s"'), "only one of speed and"),
        (WATER.replace('"1480 m/s"', "1.48e6") + SOUND + ROW + STEEL, "other units"),
        (WATER + SOUND + ROW + "material = { impedance = 2 }", "looks like a ratio"),
        ("[incident]\nk = 1\nangle = 1\n" + ROW + STEEL, r"add \[host\]"),
        (WATER.replace('"1480 m/s"', "1480") + SOUND + ROW + STEEL, "was taken as m/s"),
    ],
)
def test_mixed_units_get_a_warning(text, warning):
    with pytest.warns(sb.ScatterbenchWarning, match=warning):
        load(text)


def test_a_bubble_in_water_gets_no_warning():
    bubble = material(WATER + SOUND + ROW + "material = { density = 1.2, speed = 343 }")
    assert bubble.density == pytest.approx(1.2e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WATER + SOUND + ROW + "material = { index = 2 }", r"for light, and \[host\] for sound"),
        (WATER + SOUND + "speed = 343\n" + ROW, r"cannot stand beside \[host\]"),
        (WATER + "index = 2\n" + SOUND + ROW, "give density and speed, for sound"),
        (WATER + 'unit = "mm"\n' + SOUND + ROW, "belongs at the top of the file"),
        (WATER + SOUND.replace("300e3", '"300 kHz"') + ROW, "'khz' is a unit"),
        (WATER.replace("1000", '"1000 + 50i"') + SOUND + ROW + STEEL, "host.*give out energy"),
        (WATER + "attenuation = -1\n" + SOUND + ROW, "attenuation"),
        (WATER + "atenuation = 1\n" + SOUND + ROW, "attenuation"),
        (WATER.replace('"mm"', '"furlong"') + SOUND + ROW, "unit of length"),
        (WATER.replace('unit = "mm"', "") + SOUND + ROW, "needs the unit of length"),
        ("[host]\npermittivity = -2\n" + WIRES, "no wave travels"),
        (WIRES + 'material = { table = "a.yml" }', "a table needs the unit of length"),
        (WIRES + 'material = { index = "1 - 2i" }', "give out energy"),
        (WIRES + 'material = { index = "frequency" }', "needs the wave's speed"),
        ('[incident]\nk = "1/wavelength"\nangle = 1\n' + ROW, "is itself worked out"),
    ],
)
def test_bad_hosts_are_named(text, message):
    with pytest.raises(sb.InputError, match=message):
        load(text)


def test_water_waves_in_another_unit():
    text = "[incident]\nperiod = 4\ndepth = {}\nangle = 1\n" + ROW + 'material = "hard"'
    assert load('unit = "cm"\n' + text.format(3000)).k == pytest.approx(
        load(text.format(30)).k / 100
    )


def test_bands_only_warn_if_a_shared_parameter_may_be_the_hosts_index():
    text = "parameters.host_index = 1.33\n" + WIRES.replace("400", '"40/host_index"')
    text = text.replace("count = 2", "rows = 2\nrow_step = [0, 2.5]")
    path = write("s.toml", text + 'material = { permittivity = "4/host_index^2" }')
    with pytest.warns(sb.ScatterbenchWarning, match="keep their values at the file's host_index"):
        assert len(sb.bands(path, highest=0.3))


def test_parameters_that_spell_a_unit_of_speed():
    text = WATER.replace("[host]", "parameters = { m = 4, NAME = 2 }\n[host]") + SOUND + ROW + STEEL
    assert load(text.replace("NAME", "t")).k == pytest.approx(tau * 300e3 / 1.48e6)
    with pytest.warns(sb.ScatterbenchWarning, match="taken as the parameters|taken as m/s") as seen:
        load(text.replace("NAME", "s"))
    assert any("taken as the parameters" in str(warning.message) for warning in seen)


@pytest.mark.parametrize("impedance", ["400i", "-400i"])
def test_a_lossless_wall_in_a_porous_host(impedance):
    host = '[host]\ndensity = "1.2 + 0.5i"\nspeed = "300 - 80i"\n' + SOUND.replace("300e3", "50")
    wall = material(host + ROW + f'material = {{ impedance = "{impedance}" }}')
    expected = complex(impedance.replace("i", "j")) / ((1.2 + 0.5j) * (300 - 80j))
    assert dataclasses.astuple(wall) == pytest.approx((expected,))
