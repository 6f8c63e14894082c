"""A file of coefficients is read; or read in the likely way, with a warning; or refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import io

import scatterbench as sb
from scatterbench_file import solver
from support import ROOT, flat, write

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
    "values", [{"A": A}, {"re": A.real, "im": A.imag}, {"mag": abs(A), "phase": np.angle(A)}]
)
@pytest.mark.parametrize("shapes", [(3, 4), (3, 3), (8, 8), (A.shape, A.shape)])
def test_variables_that_end_in_r_and_i_yield_to_values_with_plain_names(values, shapes):
    first, second = map(np.random.default_rng(1).random, shapes)
    assert np.allclose(read(mat(**values, Ar=first, Ai=second)), LONG, rtol=1e-14, atol=0)


def test_complex_variables_that_end_in_r_and_i_are_not_two_parts():
    assert (read(mat(x=A, Ar=np.full(3, 1j), Ai=np.full(3, 2j))) == LONG).all()


def saved(values, header):
    np.savetxt("a.txt", values, header=header)
    return "a.txt"


def printed(**columns):
    frame = pd.DataFrame({"array": ARRAY, "index": INDEX} | columns)
    return write("a.txt", frame.to_string(float_format=str))


@pytest.mark.parametrize(
    "make",
    [
        lambda: printed(modulus=abs(LONG), **{"phase (deg)": np.angle(LONG, deg=True)}),
        lambda: printed(modulus=abs(LONG), **{"phase in degrees": np.angle(LONG, deg=True)}),
        lambda: printed(**{"real part": LONG.real, "imaginary part": LONG.imag}),
        lambda: csv("abs,arg", abs(LONG), [f"{a}°" for a in np.angle(LONG, deg=True)]),
        lambda: saved(A, "my first Foldy solution"),
        lambda: csv("index,0,1", INDEX[:5], *A.T),
        lambda: csv("ReA1 ImA1 ReA2 ImA2", *np.ascontiguousarray(A).view(float).T, gap=" "),
    ],
)
def test_one_sensible_reading_is_read_with_no_warning(make):
    assert read(make()) == pytest.approx(LONG, rel=1e-13)


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda: saved(A, "Foldy solution"), "does not number the arrays"),
        (lambda: saved(A, "real cylinders"), "does not number the arrays"),
        (lambda: saved(np.c_[LONG.real, LONG.imag], "Foldy solution"), "is not understood"),
        (lambda: mat(A=A, orders=DOWN), "leaving orders unused"),
        (lambda: mat(A=A, m=np.arange(-2, 3)), "leaving m unused"),
        (lambda: mat(A=A[::-1], idx=DOWN, m=DOWN[::-1]), "both idx and m"),
        (lambda: mat(A=LONG[::-1], ind=INDEX[::-1], j=ARRAY[::-1]), "ind as the index"),
        (lambda: mat(A_diff=A), "'diff'"),
        (lambda: mat(A=A, g=np.exp(1j * np.arange(50))), "g could hold the values too"),
        (lambda: mat(Ar=A.real, Ai=A.imag, g=np.exp(1j * np.arange(50))), "g could hold"),
        (lambda: csv("j,cyl,A", ARRAY[::-1], INDEX[::-1], LONG[::-1]), "cyl as the index"),
        (lambda: csv("A,rank", LONG, np.arange(10)[::-1]), "leaving rank unused"),
        (lambda: csv("A,imag", LONG.real, LONG.imag), "taken as the real part"),
        (lambda: csv("Re(A),Im(B)", LONG.real, LONG.imag), "different"),
        (lambda: csv("re,im\nvolt,volt", LONG.real, LONG.imag), "'volt'"),
    ],
)
def test_a_likely_reading_is_shown_and_its_key_settles_it(make, shown):
    path = make()
    with pytest.warns(sb.ScatterbenchWarning, match=shown) as caught:
        assert (read(path) == LONG).all()
    (message,) = (str(warning.message) for warning in caught)
    assert f"index 0 is {LONG[0]:.6g} on array 0 and {LONG[5]:.6g} on array 1" in message
    option, value = message.rpartition(" give ")[2].split("=")
    assert (read(path, **{option: value}) == LONG).all()


def test_the_option_gives_the_other_reading_too():
    assert (read(mat(A=A[::-1], perm=DOWN), columns="index:perm") == LONG).all()
    swapped = csv("# q p", LONG.imag, LONG.real, gap=" ")
    assert (read(swapped, columns="real:2,imag:1") == LONG).all()


@pytest.mark.parametrize("names", ["mag,ph", "modulus,theta", "r,phase"])
def test_a_variable_named_beside_one_part_is_the_other(names):
    path = mat(**dict(zip(names.split(","), (abs(LONG), np.angle(LONG)), strict=True)))
    assert read(path, variable=names) == pytest.approx(LONG, rel=1e-13)


def test_a_remark_about_the_phases_unit_is_not_passed_over():
    with pytest.warns(sb.ScatterbenchWarning, match="units of pi"):
        read(saved(np.c_[abs(LONG), np.angle(LONG) / np.pi], "4 rods, in units of pi\nabs phase"))


def test_an_array_of_zeros_is_not_taken_for_a_column_of_flags():
    assert (read(csv("", INDEX[:5], A[:, 0], 0 * DOWN)) == np.r_[A[:, 0], 0 * DOWN]).all()


def test_a_doubt_about_a_field_shows_its_first_row_and_its_key_settles_it():
    path = csv("x,y,re (V),im (V),mesh", [1.5, 3], [2, 4], [0.25, 1], [-0.5, 1], [7, 9])
    shown = r"0\.25-0\.5j at x = 1\.5, y = 2, leaving mesh unused"
    with pytest.warns(sb.ScatterbenchWarning, match=shown) as caught:
        sb.solve(WEDGE, "file", path=path, field="total")
    key = str(caught[0].message).rpartition("columns=")[2]
    settled = sb.solve(WEDGE, "file", path=path, field="total", columns=key)
    assert settled.field([1.5, 2]) == pytest.approx(0.25 - 0.5j, abs=1e-15)


def test_a_summary_is_left_out_and_a_name_is_kept():
    with pytest.warns(sb.ScatterbenchWarning, match="'Total' marks a summary"):
        assert (read(csv(",A", [*range(10), "Total"], [*LONG, LONG.sum()])) == LONG).all()
    path = csv("name,A", [*"abcdefghi", "Max"], LONG)
    with pytest.warns(sb.ScatterbenchWarning, match="'Max'.*taken as a name"):
        assert (read(path) == LONG).all()
    assert (read(path, columns="label:1") == LONG).all()


@pytest.mark.parametrize(
    ("make", "cause", "option"),
    [
        (lambda: mat(A=A[::-1], perm=DOWN, B=A), "A or B", "index:perm,A"),
        (lambda: mat(A=LONG.real, Ai=LONG.imag), "Ai may be its other", "real:A,imag:Ai"),
        (lambda: csv("j,m,A,B", ARRAY, INDEX, LONG.real, LONG.imag), "'B'", "real:3,imag:4"),
        (lambda: csv("re (mPa),im (mPa)", LONG.real, LONG.imag), "scales", "real:1,imag:2"),
        (lambda: csv("j,m,conj(A)", ARRAY, INDEX, LONG), "transforms", "3"),
        (lambda: csv("j;m;A (conj, k=15)", ARRAY, INDEX, LONG, gap=";"), "transforms", "3"),
    ],
)
def test_no_likely_reading_is_an_error_that_names_the_cure(make, cause, option):
    path = make()
    with pytest.raises(sb.InputError, match=rf"{cause}.*(columns|variable)="):
        read(path)
    assert (read(path, columns=option) == LONG).all()


def test_a_range_in_octaves_hdf5_is_an_index():
    """Saved with m = -5:4, beside A = m + 0.5i."""
    signed = np.where(ARRAY, -INDEX - 1, INDEX)
    assert (read(ROOT / "tests" / "data" / "octave-kinds-hdf5.mat") == signed + 0.5j).all()


@pytest.mark.parametrize("name", ["octave-kinds-hdf5.mat", "octave-kinds.mat"])
def test_octave_stores_some_variables_as_other_numbers_than_their_values(name):
    found = sb.read_variables(ROOT / "tests" / "data" / name)
    assert found.others.keys() == {"text", "flags", "nothing"}
    assert found.arrays["m"].tolist() == list(range(-5, 5))
    assert found.arrays["steps"] == pytest.approx([0.3, 0.2, 0.1, 0])
    assert found.arrays["D"].tolist() == np.diag([1, 2, 3]).tolist()


@pytest.mark.parametrize("name", ["handles.mat", "handles-hdf5.mat"])
def test_what_an_octave_handle_captured_is_no_variable(name):
    """Saved after A = old; f = @(v) norm(v - A); A = new; with a string that spells a variable."""
    assert read(ROOT / "tests" / "data" / name).tolist() == [1 + 2j, 3j, 4 - 1j, 5j, 6j, 7j]


def test_the_size_limit_reaches_into_structs(monkeypatch):
    monkeypatch.setattr("scatterbench.limits.DATA_BYTES", 100_000)
    io.savemat("a.mat", {"A": A, "s": {"big": np.zeros(12_000)}}, do_compression=True)
    assert (read("a.mat") == LONG).all()
    io.savemat("a.mat", {"A": A, "s": {"big": np.zeros(13_000)}}, do_compression=True)
    with pytest.raises(sb.InputError, match=r"more than the limit of 0\.1 MB"):
        read("a.mat")


def test_a_file_that_changes_after_its_size_was_asked_is_read_again():
    file = solver.File(csv("A", LONG))
    assert file.fixed_n(WEDGE) == 4
    csv("A", -LONG)
    assert (flat(file.solve(WEDGE, 4)) == -LONG).all()
