"""Band diagrams."""

import dataclasses
from math import pi, sqrt

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special

import scatterbench as sb
from scatterbench.analysis import lattice
from scatterbench.analysis.lattice import band_gaps
from support import command, moved, rods, write

SILICON = sb.Fluid(1, 12**-0.5)


@pytest.fixture(autouse=True)
def short_path(monkeypatch):
    monkeypatch.setattr(lattice, "POINTS", 10)


def crystal(shift=(0, 1), material=SILICON, radius=0.2, k=1):
    arrays = [rods((j * shift[0], j * shift[1]), 0, material, radius) for j in range(2)]
    return sb.Scenario(arrays, sb.PlaneWave(k, 1), model="cylinders")


def plane_wave_bands(shift, q, count):
    """By Fourier series, for rods of permittivity 12 and radius 0.2."""
    m, n = (each.ravel() for each in np.mgrid[-9:10, -9:10])
    g = 2 * pi * (m + 1j * (n - m * shift[0]) / shift[1])
    x = 0.2 * np.abs(g[:, None] - g) + 1e-30
    permittivity = np.eye(len(g)) + 11 * pi * 0.04 / shift[1] * 2 * special.j1(x) / x
    squares = linalg.eigh(np.diag(np.abs(g + q) ** 2), permittivity, eigvals_only=True)
    return np.sqrt(np.abs(squares[:count]))


def test_the_first_gap_of_the_square_lattice_of_rods():
    table = sb.bands(crystal())
    assert table.groupby("band").size().tolist() == [10] * 6
    assert band_gaps(table)[0] == pytest.approx(
        (1, 2 * pi * 0.2806617, 2 * pi * 0.4171625), abs=1e-6
    )
    assert table.error.max() < 1e-7


@pytest.mark.parametrize(
    ("shift", "corners"),
    [
        ((0, 1), "ΓXMΓ"),
        ((0.5, sqrt(3) / 2), "ΓMKΓ"),
        ((0, 1.4), "ΓXSYΓ"),
        ((0.3, 1.1), "ΓXAYBCDX'Γ"),
    ],
)
def test_no_band_of_a_fourier_series_is_missed(shift, corners):
    table = sb.bands(crystal(shift), 5.0)
    assert "".join(table.corner[table.band == 0]) == corners
    for _, point in list(table.groupby("distance"))[::3]:
        q = complex(point.kx.iloc[0], point.ky.iloc[0])
        expected = plane_wave_bands(shift, q, len(point) + 1)
        assert point.k.tolist() == pytest.approx(expected[:-1], abs=0.01)
        assert expected[-1] > 5


def test_an_empty_lattice_has_its_bands_on_the_light_lines():
    table = sb.bands(crystal(material=sb.Fluid(1, 1 - 1e-9)), 7.3)
    orders = 2 * pi * (np.arange(-2, 3)[:, None] + 1j * np.arange(-2, 3)).ravel()
    for _, point in table.groupby("distance"):
        lines = np.sort(np.abs(orders + complex(point.kx.iloc[0], point.ky.iloc[0])))
        assert point.k.tolist() == pytest.approx(lines[lines < 7.3], abs=1e-7)


@pytest.mark.parametrize("material", ["hard", "soft"])
def test_a_band_has_the_bloch_wavenumber_of_its_vector(material):
    table = sb.bands(crystal(material=material, radius=0.3), 6.0)
    assert (table.k.min() == 0) == (material == "hard")
    point = table[(table.band == 0) & (table.kx > 0) & (table.ky > 0)].iloc[-1]
    wave = sb.PlaneWave(point.k, np.arccos(point.kx / point.k)) if point.kx < point.k else None
    if wave is None:
        point = table[(table.band == 0) & (table.kx * table.ky == 0) & (table.k > 0)].iloc[0]
        wave = sb.PlaneWave(point.k, pi / 2)
    scenario = dataclasses.replace(crystal(material=material, radius=0.3), incident=wave)
    assert sb.bloch_wavenumber(scenario) == pytest.approx(max(point.kx, point.ky), abs=1e-7)


def test_bands_are_the_same_however_the_lattice_is_written():
    table = sb.bands(crystal(), 3.0)
    turned = sb.bands(moved(crystal(), 2 * np.exp(0.4j), 1j)[0], 1.5)
    assert 2 * turned.k.to_numpy() == pytest.approx(table.k, abs=1e-9)
    assert sb.bands(crystal((3, 1)), 3.0).k.to_numpy() == pytest.approx(table.k, abs=1e-9)


def test_what_has_no_bands_says_why():
    with pytest.raises(sb.Unsupported, match="lossless"):
        sb.bands(crystal(material=sb.Fluid(1, 0.5 - 0.1j)))
    with pytest.raises(sb.Unsupported, match="evenly spaced"):
        sb.bands("wedge")
    with pytest.raises(sb.InputError, match="is a wavenumber, and the limit"):
        sb.bands(crystal(), 100)


@pytest.mark.slow
def test_the_command_needs_no_incident_wave():
    rows = "start = [0, 0]\ndirection = 0\nspacing = 1\nradius = 0.2\nrows = 2\nrow_step = [0, 1]"
    with open("rods.toml", "w") as file:  # noqa: PTH123
        file.write(f'[incident]\npolarisation = "E"\n[[array]]\n{rows}\nmaterial.permittivity = 12')
    done = command("bands", "rods.toml", "--highest", 3, "--out", "b.csv", "--out", "b.png")
    assert "0.2806617 to 0.4171625" in done.stdout
    assert pd.read_csv("b.csv").band.max() == 1


def lattice_file(spacing, more=""):
    row = f"direction = 0\nspacing = {spacing}\nradius = {0.3 * spacing}\n"
    rows = "".join(f"[[array]]\nstart = [0, {y}]\n{row}" for y in (0, spacing))
    return write("lattice.toml", more + rows)


@pytest.mark.parametrize("spacing", [1e-3, 1e-9, 1e6])
def test_soft_rods_with_no_wavenumber_are_real_cylinders_in_any_unit(spacing):
    table = sb.bands(lattice_file(spacing), 6 / spacing)
    assert table.k[table.corner == "M"].min() * spacing == pytest.approx(5.2686, abs=1e-4)


@pytest.mark.parametrize("more", ['model = "points"\n', "[incident]\nk = 1\nangle = 0\n"])
def test_the_bands_of_points_warn_by_the_size_of_the_rods_at_those_bands(more):
    with pytest.warns(sb.ScatterbenchWarning, match="bands of point scatterers.*ka = 1"):
        sb.bands(lattice_file(1e-3, more), 6000)


@pytest.mark.slow
def test_slow_rods_keep_the_bands_of_their_high_orders():
    """With the host's density, a thin rod resonates in the order m where J_(m-1) vanishes."""
    table = sb.bands(crystal(material=sb.Fluid(1, 0.005), radius=0.05), 0.92)
    at_x = table.k[table.corner == "X"].to_numpy()
    for order in (4, 5, 6):
        assert (abs(at_x - special.jn_zeros(order - 1, 1) / 10) < 1e-4).sum() == 2
    assert table.error.max() < 1e-5


@pytest.mark.slow
def test_a_thin_pipe_keeps_the_bands_of_its_bending_waves():
    """They are far slower than any wave in steel. Each order from 2 gives two flat bands."""
    pipe = {"material": sb.Fluid(7.8, 4, 2.2), "layers": [(0.0995, "soft")]}
    rows = [sb.Array((0, y), 0, 1, 0.1, **pipe) for y in (0, 1)]
    table = sb.bands(sb.Scenario(rows, sb.PlaneWave(1, 0)), 2.5)
    m, plate_speed = np.arange(2, 9), 2 * 2.2 * sqrt(1 - (2.2 / 4) ** 2)
    mass = 1 + 1 / m**2 + 0.1 / (m * 7.8 * 0.0005)
    rings = plate_speed * 0.0005 / sqrt(12) / 0.1**2 * (m**2 - 1) / np.sqrt(mass)
    assert (rings < 2.4).sum() > 4
    at_x = table.k[table.corner == "X"].to_numpy()
    for k in rings[rings < 2.4]:
        assert (abs(at_x / k - 1) < 0.02).sum() >= 2


def test_too_many_resonances_are_refused_at_once():
    with pytest.raises(sb.InputError, match="resonate up to order 40"):
        sb.bands(crystal(material=sb.Fluid(1, 0.005), radius=0.05), 4.01)
