"""A file of coefficients gives the values that were written, or an error that names the cure."""

import random

import numpy as np
import pytest
from scipy import io

import scatterbench as sb
from scatterbench_file import containers, solver
from support import ROOT, flat, write

CASES = 300
WEDGE = sb.load_scenario("wedge")
A = np.random.default_rng(0).normal(size=(5, 4)).view(complex)
LONG = A.ravel("F")
ARRAY, INDEX = np.repeat([0, 1], 5), np.tile(np.arange(5), 2)
DOWN = np.arange(5)[::-1]


@pytest.fixture(autouse=True)
def no_hints(monkeypatch):
    monkeypatch.setattr(solver, "hints", lambda *_: [])


def read(path, **options):
    return flat(sb.solve(WEDGE, "file", path=path, **options))


def csv(header, *columns, gap=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return write("a.csv", "\n".join([header, *(gap.join(map(str, row)) for row in rows)]))


def mat(**variables):
    io.savemat("a.mat", variables)
    return "a.mat"


@pytest.mark.parametrize(
    "variables",
    [
        {"A": A[::-1], "idx": DOWN},
        {"A": A[::-1].T, "m": (DOWN + 1).astype(np.uint8)},
        {"A1": A[::-1, 0], "A2": A[::-1, 1], "idx": DOWN},
        {"out": {"re": A[::-1, ::-1].real, "im": A[::-1, ::-1].imag, "n": DOWN, "j": [2, 1]}},
        {"A": A[::-1], "index": np.tile(DOWN, (2, 1)), "array": ARRAY.reshape(2, 5)},
    ],
)
def test_index_vectors_put_the_values_in_order(variables):
    assert (read(mat(**variables)) == LONG).all()


@pytest.mark.parametrize(
    ("make", "cause", "option"),
    [
        (lambda: mat(A=A[::-1], perm=DOWN), "perm may put A", "index:perm"),
        (lambda: mat(A=A[::-1], perm=DOWN, B=A), "A or B", "index:perm,A"),
        (lambda: mat(A=A, perm=DOWN), "perm may put A", "label:perm"),
        (lambda: mat(A=A[::-1], idx=DOWN, m=DOWN[::-1]), "both idx and m", "index:idx"),
        (lambda: mat(A=LONG[::-1], ind=INDEX[::-1], j=ARRAY[::-1]), "ind may", "index:ind"),
        (lambda: mat(A=LONG.real, Ai=LONG.imag), "Ai may be its other", "real:A,imag:Ai"),
        (lambda: csv("j,cyl,A", ARRAY[::-1], INDEX[::-1], LONG[::-1]), "'cyl'", "index:2"),
        (lambda: csv("j,m,A,B", ARRAY, INDEX, LONG.real, LONG.imag), "'B'", "real:3,imag:4"),
        (lambda: csv("# q p", LONG.imag, LONG.real, gap=" "), "'q, p'", "real:2,imag:1"),
        (lambda: csv("Re(A),Im(B)", LONG.real, LONG.imag), "different", "real:1,imag:2"),
        (lambda: csv("re,im\nvolt,volt", LONG.real, LONG.imag), "'volt'", "real:1,imag:2"),
        (lambda: csv("name,A", [*"abcdefghi", "Max"], LONG), "'Max'", "label:1"),
    ],
)
def test_a_doubt_is_named_and_columns_settles_it(make, cause, option):
    path = make()
    with pytest.raises(sb.InputError, match=rf"{cause}.*(columns|variable)="):
        read(path)
    assert (read(path, columns=option) == LONG).all()


@pytest.mark.parametrize("name", ["handles.mat", "handles-hdf5.mat"])
def test_what_an_octave_handle_captured_is_no_variable(name):
    """Saved after A = old; f = @(v) norm(v - A); A = new; with a string that spells a variable."""
    assert read(ROOT / "tests" / "data" / name).tolist() == [1 + 2j, 3j, 4 - 1j, 5j, 6j, 7j]


def test_the_size_limit_reaches_into_structs(monkeypatch):
    monkeypatch.setattr(containers, "LARGEST_FILE", 100_000)
    io.savemat("a.mat", {"A": A, "s": {"big": np.zeros(12_000)}}, do_compression=True)
    assert (read("a.mat") == LONG).all()
    io.savemat("a.mat", {"A": A, "s": {"big": np.zeros(13_000)}}, do_compression=True)
    with pytest.raises(sb.InputError, match=r"more than the limit of 0\.1 MB"):
        read("a.mat")


def value_columns(pick, z):
    """Headings that say truly what is below them, each with its unit and its values."""
    size, angle = np.abs(z), np.angle(z)
    real, imag = pick([("re", "im"), ("Re(A)", "Im(A)"), ("A", "Ai"), ("A", "imag"), ("u", "v")])
    modulus = pick(
        [
            *[("abs(A)", "", size)] * 4,
            ("|A|^2", "", size**2),
            ("log10 abs", "", np.log10(size * 1e3) - 3),
            ("magnitude", "dB", 20 * np.log10(size)),
            ("amplitude", "mPa", 1e3 * size),
        ]
    )
    phase = pick(
        [
            ("phase", "rad", angle),
            ("phase", "deg", np.degrees(angle)),
            ("arg(A)", "", angle),
            ("phase/pi", "", angle / np.pi),
            ("phase", "cycles", angle / (2 * np.pi)),
            ("PhaseDeg", "", np.degrees(angle)),
            ("-phase", "", -angle),
            ("arg", "%", angle / 7),
        ]
    )
    unit, scale = pick([("", 1), ("Pa", 1), ("mPa", 1e3), ("x1e-3", 1e3), ("kPa", 1e-3)])
    return pick(
        [
            [(real, unit, scale * z.real), (imag, unit, scale * z.imag)],
            [(imag, "", z.imag), (real, "", z.real)],
            [("real", "Pa", z.real), ("imag", unit, scale * z.imag)],
            [("real", "", z.real), ("-imag", "", -z.imag)],
            [modulus, phase],
            [modulus, phase],
            [(pick(["A", "mine"]), unit, scale * z)],
            [pick([("conj(A)", "", z.conj()), ("1/A", "", 1 / z), ("A", "", z)])],
        ]
    )


def random_table(pick):
    rows = pick([np.arange(10), np.arange(10)[::-1], np.argsort(INDEX, kind="stable")])
    array = (pick(["array", "j", "arm"]), "", ARRAY[rows] + pick([0, 1]))
    index = (pick(["index", "m", "cyl"]), "", INDEX[rows] + pick([0, 1]))
    signed = (pick(["n", "site"]), "", np.where(ARRAY, -INDEX - 1, INDEX)[rows])
    numbering = pick([[array, index], [index, array], [signed]])
    headings, units, values = zip(*numbering, *value_columns(pick, LONG[rows]), strict=True)
    gap, mark = pick([",", ";", "\t", "  "]), pick(["", "", "# "])
    beside = (f"{h} ({u})" if u else h for h, u in zip(headings, units, strict=True))
    below = gap.join(headings) + "\n" + mark + gap.join(unit or "-" for unit in units)
    header = pick(["", "", "columns: ", "my table "]) + pick([gap.join(beside), below])
    path = csv(pick(["", "", "Results\n", "% n = 4\n"]) + mark + header, *values, gap=gap)
    return path, path.read_text()


def random_workspace(pick):
    order, arms = pick([np.arange(5), DOWN, np.array([2, 0, 4, 1, 3])]), pick([[0, 1], [1, 0]])
    grid, kind = A[order][:, arms], pick([float, np.int32, np.uint8])
    index, array = (np.array(numbers, kind) + pick([0, 1]) for numbers in (order, arms))
    index_name, array_name = pick(["idx", "m", "ind", "order"]), pick(["array", "j", "arm"])
    index_grid, array_grid = np.meshgrid(index, array, indexing="ij")
    values = pick(
        [
            {"A": grid},
            {"A": grid.T},
            {"A": grid.ravel("F")},
            {"re": grid.real, "im": grid.imag},
            {"A1": grid[:, 0], "A2": grid[:, 1]},
            {"A": grid.real, "Aim": grid.imag},
        ]
    )
    numbering = pick(
        [
            (index, array),
            (index[:, None], array),
            (index_grid, array_grid),
            (index_grid.ravel("F"), array_grid.ravel("F")),
            (index_grid.ravel("F"), array),
        ]
    )
    variables = pick([values, values, {"out": values}]) | {"k": 3.0}
    variables |= dict(zip((index_name, array_name), numbering, strict=True))
    return mat(**variables), variables


@pytest.mark.parametrize("make", [random_table, random_workspace])
def test_any_layout_gives_the_values_or_an_error(make):
    pick, count = random.Random(0).choice, 0
    for _ in range(CASES):
        path, description = make(pick)
        try:
            values = read(path)
        except sb.InputError:
            continue
        assert values == pytest.approx(LONG, rel=1e-12), description
        count += 1
    assert count > CASES / 8


def test_a_file_that_changes_after_its_size_was_asked_is_read_again():
    file = solver.File(csv("A", LONG))
    assert file.fixed_n(WEDGE) == 4
    csv("A", -LONG)
    assert (flat(file.solve(WEDGE, 4)) == -LONG).all()
