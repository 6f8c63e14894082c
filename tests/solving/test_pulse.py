"""Pulses, against closed forms, sums over real frequencies, and what causality demands."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench.files.expression import evaluate_complex
from scatterbench.files.scenario.spectrum import Spectrum
from scatterbench.solving.pulse import Pulse
from support import interleaved, moved, rods, write

POINTS = np.array([[-2.0, 1.0], [5.0, 2.0]])
ONE_ROD = "\n[[cluster]]\ncentres = [[0, 0]]\nradius = 0.5\n"
UNSEEN = ONE_ROD + "material = { density = 1, speed = 1 }"


def loaded(text, **values):
    return sb.load_scenario(write("pulse.toml", text), **values)


def width(frequency, cycles=3):
    return 2 * math.pi * cycles / frequency / math.sqrt(8 * math.log(2))


def over_real_frequencies(field, frequency, times, cycles=3, count=1500):
    """Gauss's rule, for a field that is smooth on the real axis."""
    tau, (nodes, weights) = width(frequency, cycles), special.roots_legendre(count)
    low, high = max(frequency - 6.5 / tau, 0), frequency + 6.5 / tau
    omega, weights = low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2
    weights = weights * tau * np.exp(-(((omega - frequency) * tau) ** 2) / 2) / math.tau**0.5
    return (weights * np.exp(-1j * np.outer(times, omega))) @ np.array(list(map(field, omega)))


def assert_is(expected, scenario, times, cycles=3, points=POINTS, **options):
    signal, error = sb.pulse(scenario, points, times, cycles, with_error=True, **options)
    peak = np.abs(scenario.incident.field(points)).max()
    assert np.abs(expected).max() > 0.1 * peak
    assert (np.abs(signal - expected) <= error).all()
    assert error.max() <= options.get("tol", 1e-6) * peak


def test_the_wedges_pulse_matches_a_separate_implementation():
    wedge = sb.load_scenario("wedge")
    scenario = sb.Scenario(wedge.arrays, sb.LineSource(wedge.k, (0.3, 0.4)))
    signal = sb.pulse(scenario, (0.53, 0.27), [0, 0.3, 1, 2])
    expected = [
        [-0.33754622 - 0.05172145j],
        [0.06775458 - 0.38435958j],
        [0.14314255 + 0.00815752j],
        [-0.00665475 + 0.00462994j],
    ]
    assert np.abs(signal - expected).max() < 1e-7


@pytest.mark.parametrize(("cycles", "tol"), [(2, 1e-6), (3, 1e-6), (3, 1e-8), (3, 0.1), (40, 1e-6)])
def test_a_free_plane_pulse_is_a_gaussian(cycles, tol):
    times = np.linspace(-4, 3, 50) * cycles
    lag = times[:, None] + POINTS[:, 0]
    expected = np.exp(-((lag / width(2, cycles)) ** 2) / 2 - 2j * lag)
    assert_is(expected, loaded("incident = { k = 2, angle = 0 }" + UNSEEN), times, cycles, tol=tol)


@pytest.mark.parametrize("cycles", [2, 3])
@pytest.mark.parametrize("k", [2, 2 + 0.2j])
def test_a_free_line_source(cycles, k):
    distances, times = np.hypot(*(POINTS - (1, 3)).T), np.linspace(-10, 20, 40)
    expected = over_real_frequencies(
        lambda omega: special.hankel1(0, k * omega / 2 * distances), 2, times, cycles
    )
    groups = [sb.Cluster([[0, 0]], 0.5, sb.Fluid(1, 1))]
    assert_is(expected, sb.Scenario(groups, sb.LineSource(k, (1, 3))), times, cycles)


@pytest.mark.parametrize(
    "depth", [math.inf, 2, *(pytest.param(d, marks=pytest.mark.slow) for d in (30, 0.2))]
)
@pytest.mark.slow
def test_water_waves_disperse_in_seconds(depth):
    from scipy.optimize import brentq

    def field(omega):
        k = brentq(lambda k: 9.80665 * k * math.tanh(k * depth) - omega**2, 1e-12, 99, xtol=1e-15)
        return np.exp(-1j * k * points[:, 0])

    points, times = np.array([[40.0, 0], [-70.0, 0]]), np.linspace(-40, 50, 60)
    expected = over_real_frequencies(field, math.tau / 3, times, count=500)
    scenario = loaded(f"incident = {{ period = 3, depth = {depth}, angle = 0 }}" + UNSEEN)
    assert_is(expected, scenario, times, points=points)
    assert_is(expected, sb.load_scenario("pulse.toml", k=scenario.k), times, points=points)


def test_a_short_pulse_passes_below_the_branch_point_of_water():
    scenario = loaded("incident = { period = 3, depth = 3, angle = 0 }" + UNSEEN)
    later = sb.pulse(scenario, POINTS, [-2, 0, 30], 2)
    assert np.abs(sb.pulse(scenario, POINTS, [-2, 0], 2) - later[:2]).max() < 1e-7


DRUDE = '{ permittivity = "3 - (wavelength/2)^2 / (1 + 0.1i*wavelength)" }'
# Each with the key that sets its wave, that key's value at a ratio to the frequency, and ω.
FILES = {
    "metal": (
        f'incident = {{ wavelength = 5, angle = 0, polarisation = "H" }}{ONE_ROD}'
        f"material = {DRUDE}",
        ("wavelength", lambda ratio: 5 / ratio, math.tau / 5),
    ),
    "glass host": (
        'host = { index = "1.4 + 0.5/wavelength^2 + 0.01i" }\n'
        f'incident = {{ wavelength = 5, source = [1, 3], polarisation = "E" }}{ONE_ROD}'
        f"material = {{ index = 2 }}\nlayers = [{{ radius = 0.2, material = {DRUDE} }}]",
        ("wavelength", lambda ratio: 5 / ratio, math.tau / 5 * 1.42),
    ),
    "viscous host": (
        'host = { density = 2, speed = "1 - 0.05i*frequency", attenuation = "8*frequency^2" }\n'
        f"incident = {{ frequency = 0.2, angle = 0 }}{ONE_ROD}"
        'material = { impedance = "3 + 0.4i/frequency" }',
        ("frequency", lambda ratio: 0.2 * ratio, math.tau * 0.2),
    ),
    "parameter": (
        'parameters = { f0 = 0.1, f = "2*f0" }\n'
        'incident = { frequency = "f", speed = 1, angle = 0 }'
        f'{ONE_ROD}material = {{ impedance = "2 + 0.1i/f" }}',
        ("f", lambda ratio: 0.2 * ratio, math.tau * 0.2),
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_formulas_follow_the_frequency_as_they_do_in_a_sweep(name):
    text, (key, value, frequency) = FILES[name]
    scenario, times = loaded(text), np.linspace(-12, 16, 30)

    def field(omega):
        there = sb.load_scenario("pulse.toml", **{key: value(omega / frequency)})
        return sb.solve(there, "t-matrix", order=8).field(POINTS)

    assert_is(over_real_frequencies(field, frequency, times, count=70), scenario, times, tol=1e-5)


def test_a_copy_keeps_its_formulas_and_lengths_stay():
    text = FILES["metal"][0]
    scenario = loaded(text.replace("radius = 0.5", 'radius = "wavelength/10"'))
    (rod,) = scenario.arrays
    copy = dataclasses.replace(scenario, arrays=[dataclasses.replace(rod, centres=[[1, 1]])])
    (found,) = Spectrum.of(copy).at(1.25).arrays
    assert (found.radius, found.centres.tolist()) == (0.5, [[1, 1]])
    assert found.material.density == pytest.approx(3 - 4 / (1 + 0.4j), rel=1e-14)


ROW, TIMES = sb.Array((0, 0), 0, 1, 0.01), np.linspace(-6, 9, 20)


@pytest.mark.parametrize(
    ("row", "wave"),
    [
        (ROW, sb.PlaneWave(math.pi, math.pi)),
        (ROW, sb.PlaneWave(math.pi, math.pi / 2)),
        (ROW, sb.PlaneWave(2.5, 1.0)),
        (ROW, sb.LineSource(math.tau, (1, -1))),
        pytest.param(rods(material="hard"), sb.LineSource(2.78, (1, -1)), marks=pytest.mark.slow),
        pytest.param(rods(), sb.PlaneWave(1.5, 2.0), marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_cylinders_too_far_off_to_be_heard_do_not_matter(row, wave):
    with sb.quietly():
        endless, long = (
            sb.Scenario([dataclasses.replace(row, count=c)], wave) for c in (None, 130)
        )
    assert_is(sb.pulse(long, POINTS, TIMES, tol=1e-7), endless, TIMES)


def test_there_is_silence_before_the_first_arrival():
    scenario = sb.Scenario([ROW], sb.LineSource(3.0, (2, -1)))
    arrival = math.hypot(40, 9)
    times = [-1e4, 0, arrival - 6 * width(3), arrival]
    signal, error = sb.pulse(scenario, (42, 8), times, with_error=True)
    assert (np.abs(signal[:3]) <= error[:3]).all() and error.max() < 1e-7 < 1e-2 < abs(signal[3])


@pytest.mark.parametrize(
    "formula",
    [
        "1 + 0.01/(k - 2.1 - 0.05i)",
        "1 + 0.1*exp(-((k - 2.7)/0.02)^2)",
        "1 + 0.1/(1 + ((k - 2.2)/0.002)^2)",
        "1 + 1e-3*sqrt(0.1 + i*(k - 2.2))",
    ],
)
def test_a_formula_that_absorbs_but_is_not_causal_is_refused(formula):
    text = f'incident = {{ k = 2, angle = 0 }}{ONE_ROD}material = {{ impedance = "{formula}" }}'
    with pytest.raises(sb.Unsupported, match=r"material of cluster 0 .* formula is not causal"):
        sb.pulse(loaded(text), POINTS, [20])


@pytest.mark.parametrize(
    ("formula", "last"),
    [
        ("1 + 0.01/(k - 2.1 - 0.5i)", 20),
        pytest.param("1 + 1e-7*exp(-40i*k)", 20, marks=pytest.mark.slow),
        pytest.param("0.2 + 0.5*exp(-((k - 2.6)/0.08)^2)", 150, marks=pytest.mark.slow),
    ],
)
def test_the_path_is_lowered_below_what_is_not_causal(formula, last):
    def field(k):
        z, m = complex(evaluate_complex(formula.replace("k", f"({k})"))), np.arange(-12, 13)
        t = (z * special.jvp(m, k / 2) + 1j * special.jv(m, k / 2)) / (
            z * special.h1vp(m, k / 2) + 1j * special.hankel1(m, k / 2)
        )
        return [np.exp(-2j * k) - (t * (-1j) ** m * special.hankel1(m, 2 * k)).sum()]

    text = f'incident = {{ k = 2, angle = 0 }}{ONE_ROD}material = {{ impedance = "{formula}" }}'
    times = np.linspace(-2, last, 12)
    assert_is(over_real_frequencies(field, 2, times), loaded(text), times, points=[[2, 0]])


def test_a_faint_peak_in_the_host_counts_over_a_long_way():
    text = """
        host = { attenuation = "1e-5/(1 + ((frequency - 1)/0.02)^2)" }
        incident = { frequency = 1, speed = 1, angle = "180 deg" }
        cluster = { centres = [[100, 3]], radius = 0.01 }
    """
    with pytest.raises(sb.Unsupported, match=r"the host .* formula is not causal"):
        sb.pulse(loaded(text), (100, 0), [110])


def test_an_echo_that_is_focused_after_the_last_time_is_allowed_for():
    """The source and the point are the foci of a mirror, whose echo comes at the time 200."""
    angles = np.linspace(0, math.tau, 500, endpoint=False)
    mirror = sb.Cluster(100 * np.cos(angles) + 91.65j * np.sin(angles), 0.09)
    scenario, times = sb.Scenario([mirror], sb.LineSource(1, (-40, 0))), np.linspace(0, 135, 50)
    free = over_real_frequencies(lambda k: special.hankel1(0, [80 * k]), 1, times)
    assert_is(free, scenario, times, points=[[40, 0]], tol=1e-3)


def test_a_material_that_is_set_as_an_object_stays_as_it_is():
    scenario = loaded("incident = { k = 2, angle = 0 }" + ONE_ROD, material=sb.Fluid(1, 1))
    assert sb.pulse(scenario, (3, 0), -3, tol=1e-3) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "formula", ["1 - 9/k^2", "2 + 0.5/(1.2 - k^2 - 0.01i*k)", "3 + 70/(1 - 3i*k)", "4 + 2i/k"]
)
def test_causal_formulas_are_taken_at_any_width_and_tolerance(formula):
    material = f'material = {{ permittivity = "{formula}" }}'
    spectrum = Spectrum.of(
        loaded('incident = { k = 1, angle = 0, polarisation = "H" }' + ONE_ROD + material)
    )
    for cycles, tol, last in [(2, 1e-2, 0), (2, 1e-6, 40), (3, 1e-2, 250), (20, 1e-9, 40)]:
        pulse = Pulse.planned(spectrum, POINTS, np.array([last]), cycles, tol, {})
        assert pulse.path.error < tol


@pytest.mark.slow
def test_a_lossless_resonance_in_the_band_is_causal():
    material = 'material = { permittivity = "2 + 0.3/(4.4 - k^2)" }'
    scenario = loaded('incident = { k = 2, angle = 0, polarisation = "E" }' + ONE_ROD + material)
    assert_is(sb.pulse(scenario, POINTS, [5, 20, 60], tol=1e-7)[:2], scenario, [5, 20])


def test_an_array_that_outruns_the_plane_wave_is_refused():
    row = rods(material=sb.Fluid(0.3, 3, 1.5), radius=0.46)
    with pytest.raises(sb.Unsupported, match="faster than the plane wave sweeps along it"):
        sb.pulse(sb.Scenario([row], sb.PlaneWave(2.5, 0.35)), POINTS, [10])


def test_it_is_the_same_written_another_way():
    other = sb.Array((-0.5, 1), 2.0, 0.7, 0.02)
    scenario = sb.Scenario([ROW, other], sb.PlaneWave(1.5, 4.0))
    signal = sb.pulse(scenario, POINTS, TIMES, tol=1e-5)
    factor, shift = 1e-3 * np.exp(2j), 0.03 - 0.08j
    there, _ = moved(scenario, factor, shift)
    wave = dataclasses.replace(there.incident, k=there.k * (1 + 1e-12))
    there = sb.Scenario([there.arrays[1], *interleaved(there.arrays[0])], wave)
    delay = -(shift * np.exp(-1j * wave.angle)).real
    points = factor * (POINTS @ [1, 1j]) + shift
    assert_is(signal, there, abs(factor) * TIMES + delay, points=points, tol=1e-4)


def test_shapes_of_points_and_times():
    scenario = sb.Scenario([sb.Cluster([[0, 0]], 0.01)], sb.LineSource(2, (1, 0)))
    grid = [[[1, 0], [0, 0]], [[2, 1], [3, 1]]]
    signal, error = sb.pulse(scenario, grid, [3, 1, 2], with_error=True, tol=1e-3)
    assert signal.shape == error.shape == (3, 2, 2)
    assert np.isnan(signal[:, 0, 0]).all() and not signal[:, 0, 1].any()
    assert sb.pulse(scenario, 2 + 1j, 1, tol=1e-3) == pytest.approx(signal[1:2, 1, :1], abs=1e-3)
    assert sb.pulse(scenario, POINTS, []).shape == (0, 2)


@pytest.mark.slow
def test_solves_that_fall_short_are_reported():
    scenario = sb.Scenario([ROW, sb.Array((0, 1), 2.0, 1, 0.01)], sb.PlaneWave(0.5, 4.0))
    with pytest.warns(sb.ScatterbenchWarning) as caught:
        signal, error = sb.pulse(scenario, POINTS[0], [200], 10, with_error=True, budget=130)
    assert "budget" in str(caught[0].message) and "known to about" in str(caught[-1].message)
    assert abs(signal - sb.pulse(scenario, POINTS[0], [200], 10)) <= error


LIGHT = 'unit = "nm"\nincident = { wavelength = 450, angle = 0, polarisation = "E" }\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LIGHT + ONE_ROD + 'material = { table = "metal.csv" }', "cluster 0 .* metal.csv: a meas"),
        (LIGHT + 'host = { table = "glass.csv" }' + ONE_ROD, "the host .* glass.csv: a measured"),
        (LIGHT + ONE_ROD + "material = { permittivity = -4 }", "cluster 0 .* not causal"),
        (
            LIGHT.replace('"E"', '"H"') + ONE_ROD + 'material = { index = "0.1+3i" }',
            "cluster 0 .* negative at every frequency",
        ),
        (LIGHT + ONE_ROD + 'material = { index = "wavelength/200" }', "cluster 0 .* not causal"),
        (
            LIGHT
            + ONE_ROD
            + 'material = { permittivity = "4 + 0.1i + 9/(wavelength - 400 + 9i)" }',
            "cluster 0 .* not causal",
        ),
        (LIGHT + ONE_ROD + 't_matrix = "t.npy"', "cluster 0 .* one frequency alone"),
        ("incident = { k = 1, angle = 0, waist = 3 }" + UNSEEN, "not a beam"),
    ],
)
def test_what_has_no_complex_frequency_is_refused_by_name(text, cause):
    write("metal.csv", "wavelength (nm),n,k\n400,0.05,2.1\n500,0.05,3.1\n")
    write("glass.csv", "wavelength (nm),n\n400,1.5\n500,1.4\n")
    np.save("t.npy", [[np.expm1(-0.6j) / 2]])
    with pytest.raises(sb.Unsupported, match=cause):
        sb.pulse(loaded(text), POINTS, [1e3])


def test_times_that_look_like_seconds_get_a_warning():
    with pytest.warns(sb.ScatterbenchWarning, match="look like seconds.* one period is 450 nm"):
        sb.pulse(loaded(LIGHT + ONE_ROD), POINTS, [5e-14], tol=0.1)


def test_hours_of_slow_solves_are_refused_after_one(monkeypatch):
    clock = iter([0, 10])
    monkeypatch.setattr(
        "scatterbench.solving.pulse.time", SimpleNamespace(monotonic=clock.__next__)
    )
    with pytest.raises(sb.InputError, match="would take about 3 hours"):
        sb.pulse("line", (1, 1), [120])


def test_a_wave_that_was_changed_behind_its_file_is_refused():
    scenario = loaded("incident = { period = 3, depth = 5, angle = 0 }" + UNSEEN)
    with pytest.raises(sb.Unsupported, match="set the wave in load_scenario"):
        sb.pulse(dataclasses.replace(scenario, incident=sb.PlaneWave(1, 0)), POINTS, [1])


@pytest.mark.parametrize(
    ("times", "keywords", "cause"),
    [
        (1, {"cycles": 1.9}, "negative frequencies"),
        (1, {"cycles": "3"}, "cycles"),
        (1e4, {}, "could take hours"),
        (1e300, {}, "could take hours"),
        (math.nan, {}, "times must be finite"),
        (1, {"n": 5}, "takes no n"),
        (1, {"tol": 2}, "between 0 and 1"),
        (1, {"budgit": 2}, "did you mean 'budget'"),
    ],
)
def test_bad_input_names_its_cause(times, keywords, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.pulse("wedge", (1, 1), times, **keywords)
