"""Shapes, layers and given T-matrices as people write them, store them and get them wrong."""

import dataclasses
import json
import pickle
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import scatterbench as sb
from scatterbench.bench.planning.plan import physics
from scatterbench.bench.store.manifest import stored_scenario
from scatterbench.files.scenario.loading import from_tables
from scatterbench.files.scenario.saving import to_tables, to_toml
from support import command, write

HEAD = "[incident]\nk = 2\nangle = 1\n"
ROW = HEAD + "[[array]]\nstart = [0, 0]\ndirection = 0\nspacing = 1\ncount = 2\n"
OVAL = sb.Ellipse(0.3, 0.15)
SIGNS = np.array([1, -1, 1, -1, 1, 1, 1, 1, 1])


def load(text, **values):
    return sb.load_scenario(write("s.toml", text), **values)


@pytest.fixture(scope="module")
def matrix():
    """Turned, so that it is not its own transpose."""
    oval = sb.Cluster([(0, 0)], shape=OVAL, turn=0.4, material=sb.Impedance(1))
    return sb.Scenario([oval], sb.PlaneWave(2, 0)).t_matrix(oval, 4)[0]


def save_hdf5(name, variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            values = np.atleast_2d(value).T.astype(complex, order="C")
            file[key] = values.view([("real", float), ("imag", float)])
            file[key].attrs["MATLAB_class"] = np.bytes_("double")


def save_text(name, variables):
    entries = variables["matrix"].ravel("F")
    write(
        name, "\n".join(map(str, [4, 2.0, 0.0, 0.0, *entries.real, *entries.imag, 1.0, "a note"]))
    )


@pytest.mark.parametrize("save", [io.savemat, save_hdf5, save_text])
def test_the_files_of_tmatrom_are_read_in_their_convention(matrix, save):
    theirs = SIGNS[:, None] * matrix * SIGNS
    save("t.mat", {"order": np.uint8(4), "kwave": np.uint8(2), "origin": 1j, "matrix": theirs})
    scenario = load(ROW + 'radius = 0.3\nt_matrix = "t.mat"')
    assert np.array_equal(scenario.t_matrix(scenario.arrays[0], 4)[0], matrix)
    with pytest.raises(sb.InputError, match=r"made for k = 2\.0"):
        sb.load_scenario("s.toml", k=2.001)


def test_a_saved_matrix_is_read_back_and_serves_at_one_k(matrix):
    np.save("t.npy", matrix)
    np.savez("t.npz", T=matrix, k=2)
    given = sb.Scenario([sb.Array((0, 0), 0, 1, 0.3, 2, t_matrix=matrix)], sb.PlaneWave(2, 1))
    for keys in ('t_matrix = "t.npz"', 'shape = { t_matrix = "t.npy" }'):
        assert load(f"{ROW}radius = 0.3\n{keys}").arrays == given.arrays
        with pytest.raises(sb.InputError, match="made for k"):
            sb.load_scenario("s.toml", k=3)
    with pytest.raises(sb.InputError, match="made for k"):
        dataclasses.replace(given, incident=sb.PlaneWave(3, 1))
    before = physics(sb.load_scenario("s.toml"))
    np.save("t.npy", matrix * (1 - 1e-9))
    assert physics(sb.load_scenario("s.toml")) != before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: SIGNS[:, None] * t * SIGNS, "not reciprocal.*as in TMATROM"),
        (lambda t: -t, "gains energy.*take -T"),
        (lambda t: np.eye(9) + 2 * t, "gains energy.*scattering matrix"),
    ],
)
def test_another_convention_is_named(change, message):
    lopsided = sb.t_matrix(sb.Polygon([(-0.3, -0.2), (0.3, -0.1), (0, 0.35)]), "soft", 2, 4)
    with pytest.warns(sb.ScatterbenchWarning, match=message):
        sb.Scenario([sb.Cluster([(0, 0)], 0.4, t_matrix=change(lopsided))], sb.PlaneWave(2, 0))


def test_every_kind_survives_tables_toml_and_pickle(matrix):
    np.save("t.npy", matrix)
    write("c.csv", "x,y,turn (deg)\n0,3,90\n1,3,540\n")
    scenario = load(
        f"""{ROW}shape = {{ split_ring = {{ outer = 0.3, inner = 0.2, gap = "30 deg" }} }}
        turn = "30 deg"
        [[cluster]]
        centres = "c.csv"
        shape = {{ rectangle = [0.4, 0.2] }}
        [[cluster]]
        centres = [[0, 5], [1, 5]]
        turn = [1, "90 deg"]
        radius = 0.3
        t_matrix = "t.npy"
        [[cluster]]
        centres = [[0, 7]]
        radius = 0.3
        material = {{ density = 7.8, speed = 4, shear_speed = 2.2 }}
        layers = [{{ radius = 0.2, material = "soft" }}]
        """
    )
    assert scenario.arrays[1].turn == pytest.approx([np.pi / 2, 3 * np.pi])
    assert scenario.model == "cylinders" and not any(a.is_soft_circle for a in scenario.arrays)
    for tables in (json.loads(json.dumps(to_tables(scenario))), tomllib.loads(to_toml(scenario))):
        assert from_tables(tables, "s") == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    assert len(sb.plot_geometry(scenario).axes[0].collections) == 5


def test_replacing_the_shape_replaces_the_radius():
    array = sb.Array((0, 0), 0, 1, shape=OVAL)
    assert dataclasses.replace(array, shape=sb.Ellipse(0.1, 0.2), count=3).radius == 0.2
    assert dataclasses.replace(array, shape=None, radius=0.1) == sb.Array((0, 0), 0, 1, 0.1)


MANY = np.exp(2j * np.pi * np.arange(33) / 33).view(float).reshape(-1, 2).tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "radius is missing"),
        ("radius = 0.1\nshape = { ellipse = [0.2, 0.1] }", "radius or shape, not both"),
        ('shape = "ellipse"', "must be a table"),
        ("shape = { elipse = [0.2, 0.1] }", "did you mean 'ellipse'"),
        ("shape = { ellipse = 0.2 }", "semi-axes"),
        ("shape = { ellipse = [0.2, 0] }", "must be positive"),
        ("shape = { rectangle = [0.1, 1] }", "enclosing circle"),
        ("shape = { polygon = [[0, 0], [0.2, 0.2], [0.2, 0], [0, 0.2]] }", "crosses"),
        ("shape = { polygon = [[0, 0], [0.2, 0], [0.2, 0.2], [0.1, 0], [0, 0.2]] }", "touches"),
        ("shape = { polygon = [[0, 0], [0.1, 0], [0.2, 0]] }", "no area"),
        (f"shape = {{ polygon = {MANY} }}", "33 corners, and the limit is 32"),
        ("shape = { split_ring = { outer = 0.2, inner = 0.3, gap = 1 } }", "less than outer"),
        ('radius = 0.2\nlayers = [{ radius = 0.1, material = "hard" }]', "nothing can lie inside"),
        ("radius = 0.2\nmaterial = { density = 2, speed = 1, shear_speed = 2 }", "shear speed"),
        ("radius = 0.2\nmaterial = { density = -2, speed = 1 }", "only for a metal"),
        ('radius = 0.2\nt_matrix = "none.mat"', "no such file"),
        ('radius = 0.2\nt_matrix = "s.toml"', "is not a .npy"),
    ],
)
def test_bad_input_names_its_cause(keys, message):
    with pytest.raises(sb.InputError, match=message):
        load(ROW + keys)


@pytest.mark.parametrize(
    "others",
    [{"t": 0.37}, {"t": 0.3 + 0.1j}, {"t": np.linspace(0, 1, 9)}, {"K": 7.5}, {"K": np.eye(2)}],
)
@pytest.mark.parametrize("save", [io.savemat, lambda name, held: np.savez(name, **held)])
def test_names_that_differ_in_case_are_other_variables(matrix, others, save):
    name, own = "t.mat" if save is io.savemat else "t.npz", {"T": matrix, "k": 2}
    for held in (own | others, others | own):
        save(name, held)
        given = sb.Cluster([(0, 0)], 0.3, t_matrix=name).t_matrix
        assert np.array_equal(given.values, matrix) and given.k == 2


def test_a_matrix_is_found_in_a_struct_or_beside_a_period(matrix):
    io.savemat("t.mat", {"k": 5, "ring": {"T": sparse.csc_array(matrix), "k": 2}})
    given = sb.Cluster([(0, 0)], 0.3, t_matrix="t.mat").t_matrix
    assert np.array_equal(given.values, matrix) and given.k == 2
    io.savemat("t.mat", {"T": 1.5, "mine": matrix})
    with pytest.warns(sb.ScatterbenchWarning, match="mine was taken.*T was left unused"):
        assert np.array_equal(sb.Cluster([(0, 0)], 0.3, t_matrix="t.mat").t_matrix.values, matrix)


def test_a_wavenumber_is_neither_the_matrix_nor_passed_over_in_silence(matrix):
    write("t.mat", "# name: T\n# type: sparse matrix\n1 1 1\n# name: k\n# type: scalar\n2\n")
    with pytest.raises(sb.InputError, match="T is not a plain matrix"):
        sb.Cluster([(0, 0)], 0.3, t_matrix="t.mat")
    np.savez("t.npz", T=matrix, wavelength=3)
    with pytest.warns(sb.ScatterbenchWarning, match="wavelength was left unused"):
        sb.Cluster([(0, 0)], 0.3, t_matrix="t.npz")


def test_a_source_in_an_enclosing_circle_is_refused():
    with pytest.raises(sb.InputError, match="circle that encloses"):
        sb.Scenario([sb.Cluster([(0, 0)], shape=OVAL)], sb.LineSource(2, (0, 0.2)))


@pytest.mark.slow
def test_a_comparison_stores_a_given_matrix_and_skips_solvers_of_circles(matrix):
    np.save("t.npy", matrix)
    oval = "[[cluster]]\ncentres = [[0, 2]]\nshape = { ellipse = [0.3, 0.1] }"
    scenario = load(f'{ROW}radius = 0.3\nt_matrix = "t.npy"\n{oval}')
    command(
        "compare", "s.toml", "--solver", "t-matrix:order=8", "--solver", "foldy", "--out", "out"
    )
    Path("t.npy").unlink()
    results = sb.load_results("out")
    runs = results.runs.set_index("solver")
    assert (runs.status["t-matrix"], runs.status["foldy"]) == ("ok", "skipped")
    assert stored_scenario(results.manifest, runs.case["foldy"]).arrays == scenario.arrays
