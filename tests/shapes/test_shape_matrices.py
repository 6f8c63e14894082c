"""The T-matrices of shapes and of layered circles, against what they did not produce."""

import numpy as np
import pytest
from scipy import integrate, special

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.numerics import TMatrix
from scatterbench.scatterers.shape import rectangle
from support import MATERIALS

METAL = sb.Fluid(-20 + 1j, (-20 + 1j) ** -0.5)
STEEL = sb.Fluid(7.8, 4, 2.2)


def of_circle(k, order, radius, material, layers=()):
    circle = sb.Cluster([(0, 0)], radius, material, layers=layers)
    with quietly():
        scenario = sb.Scenario([circle], sb.PlaneWave(k, 0), model="cylinders")
    return scenario.t_matrix(circle, order)[0]


@pytest.mark.parametrize(
    ("shape", "material", "expected"),
    [
        (
            sb.Ellipse(1, 0.5),
            sb.Fluid(0.7, 0.6),
            "-0.7304677836+0.4437112299j -0.5634127568+0.2163353591j 0.4252208926+0.1284210375j "
            "0 0.0006814743-0.0004057183j",
        ),
        (
            rectangle(1.5, 1.5),
            "hard",
            "-0.7873520404-0.4090360028j -0.0324548084+0.1518070527j 0 0 "
            "0.0068117013+0.0035745415j",
        ),
        (
            sb.SplitRing(1, 0.8, 0.6),
            "hard",
            "-0.9706287632-0.1664609393j -0.0182332687-0.1301897406j 0.0029553537+0.0093047111j "
            "-0.0137103193+0.0000514453j -0.0012771870-0.0001413138j",
        ),
    ],
)
def test_a_separate_implementation_agrees(shape, material, expected):
    t = sb.t_matrix(shape, material, 2, 4)
    entries = t[[4, 5, 5, 4, 8], [4, 5, 3, 5, 4]]
    assert np.abs(entries - list(map(complex, expected.split()))).max() < 1e-9


@pytest.mark.parametrize("material", [*MATERIALS, METAL, sb.Fluid(1, -0.2j)])
@pytest.mark.parametrize("k", [1e-4, special.jn_zeros(0, 1)[0], special.jn_zeros(3, 1)[0]])
def test_a_round_ellipse_is_a_circle_even_where_its_interior_resonates(material, k):
    if k > 3 and material not in ("soft", "hard"):
        k = special.jnp_zeros(1, 1)[0]
    t = sb.t_matrix(sb.Ellipse(1, 1), material, k, 12)
    sizes = np.abs(special.hankel1(np.arange(-12, 13), k))
    misfit = (t - np.diag(of_circle(k, 12, 1, material))) * np.outer(sizes, sizes)
    assert np.abs(misfit).max() < 1e-10


@pytest.mark.parametrize("material", ["soft", "hard", sb.Impedance(0.7j), sb.Fluid(3, 0.6)])
def test_the_boundary_solve_itself_conserves_energy_at_a_resonance_of_a_square(material):
    """Before the matrix is made exactly lossless."""
    square = sb.Cluster([(0, 0)], shape=rectangle(1, 1), material=material)
    scenario = sb.Scenario([square], sb.PlaneWave(np.pi * np.sqrt(2), 0)).refined_to(1e-7)
    s = np.eye(121) + 2 * scenario.arrays[0].scatterer.solved(scenario.k).fine.response.t
    assert np.abs(s.conj().T @ s - np.eye(121)).max() < 1e-8


def test_a_polygon_is_the_same_however_it_is_written():
    rng = np.random.default_rng(1)
    z = rng.uniform(0.2, 0.5, 5) * np.exp(2j * np.pi * (np.arange(5) + rng.random(5) / 2) / 5)
    closed = np.append(z, z[0])
    with_midpoint = np.insert(z, 1, (z[0] + z[1]) / 2)
    assert {sb.Polygon(c) for c in (z[::-1], closed, np.roll(z, 2), with_midpoint)} == {
        sb.Polygon(z)
    }
    t = TMatrix(sb.t_matrix(sb.Polygon(z), "soft", 2, 6)[None])
    other = sb.t_matrix(sb.Polygon(1e3 * np.exp(0.9j) * z), "soft", 2e-3 * (1 + 1e-12), 6)
    assert np.abs(t.turned(0.9).values[0] - other).max() < 1e-10


def integrated_shell(solid, k, m, inner, starts):
    """T_m of a shell of outer radius 1, from the equations of elasticity as four of first order."""
    mu = solid.density * solid.shear_speed**2
    stiff = solid.density * solid.speed**2
    lame, inertia = stiff - 2 * mu, solid.density * k**2

    def slopes(r, state):
        u, v, normal, shear = state
        du = (normal - lame * (u - m * v) / r) / stiff
        hoop = lame * du + stiff * (u - m * v) / r
        return [
            du,
            shear / mu + (v - m * u) / r,
            (m * shear - normal + hoop) / r - inertia * u,
            -(m * hoop + 2 * shear) / r - inertia * v,
        ]

    a, b = (
        integrate.solve_ivp(slopes, (inner, 1), s + 0j, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
        for s in np.array(starts)
    )
    u, _, normal, _ = a * b[3] - b * a[3]
    regular = normal * special.jvp(m, k) + k * u * special.jv(m, k)
    return -regular / (normal * special.h1vp(m, k) + k * u * special.hankel1(m, k))


@pytest.mark.parametrize("solid", [STEEL, sb.Fluid(1.2, 1.8 - 0.05j, 0.7 - 0.02j)])
@pytest.mark.parametrize("core", ["soft", "hard", sb.Fluid(0.8, 0.9)])
def test_a_pipe_obeys_the_equations_of_elasticity(solid, core):
    k, inner = 2.3, 0.6
    t = of_circle(k, 3, 1, solid, [(inner, core)])
    for m in range(4):
        starts = np.eye(4)[2:] if core == "hard" else np.eye(4, dtype=complex)[:2]
        if isinstance(core, sb.Fluid):
            x = k * inner / core.speed
            starts[0, [0, 2]] = (
                special.jvp(m, x) / (k * core.speed * core.density),
                -special.jv(m, x),
            )
        assert abs(t[3 + m] - integrated_shell(solid, k, m, inner, starts)) < 1e-10


def test_a_thin_rod_has_its_static_moduli():
    ka, bulk = 1e-3, 7.8 * (4**2 - 2.2**2)
    t = of_circle(ka, 1, 1, STEEL) / (0.25j * np.pi * ka**2)
    assert np.abs(t[1:] - [1 / bulk - 1, 6.8 / 8.8]).max() < 1e-4


@pytest.mark.parametrize("material", [STEEL, sb.Fluid(2, 0.6 - 0.02j), METAL])
@pytest.mark.parametrize("k", [1e-6, 1, 20])
def test_layers_of_one_material_change_nothing(material, k):
    layered = of_circle(k, 60, 1, material, [(0.9, material), (0.3, material)])
    assert np.abs(layered - of_circle(k, 60, 1, material)).max() < 1e-11


def test_an_elastic_rod_conserves_energy_as_its_loss_vanishes():
    """With no loss at all the answer is made real, so a trace of it is kept."""
    rod = sb.Fluid(2.7, 4.2 - 1e-13j, 2.1 - 1e-14j)
    t = of_circle(7, 20, 1, rod, [(0.5, STEEL)])
    assert np.abs(np.abs(1 + 2 * t) - 1).max() < 1e-10
    assert np.abs(t - of_circle(7, 20, 1, sb.Fluid(2.7, 4.2, 2.1), [(0.5, STEEL)])).max() < 1e-10
