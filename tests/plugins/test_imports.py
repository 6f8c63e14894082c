"""Every way of saving the wedge's coefficients reads back as them, or is refused with the cure."""

import io as text_io
from math import pi

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

import scatterbench as sb
from scatterbench.files.data.tables.cells import parse
from support import ROOT, command, flat, variant, write

A = np.array(sb.solve("wedge", "converged", 4).coefficients).T
LONG = A.ravel("F")
ARRAY, INDEX = np.repeat([0, 1], 5), np.tile(np.arange(5), 2)


def assert_reads(path, tolerance=1e-10, **options):
    solution = sb.solve("wedge", "file", path=path, **options)
    assert np.abs(flat(solution) - LONG).max() < tolerance
    return solution.notes[0]


def rows(header, line):
    cells = zip(ARRAY.tolist(), INDEX.tolist(), LONG.tolist(), strict=True)
    return "\n".join([header, *(line(*row) for row in cells)]) + "\n"


def parts(header, gap=","):
    return rows(header, lambda j, m, z: gap.join(map(str, (j, m, z.real, z.imag))))


def matrix(spell, gap):
    return "\n".join(gap.join(map(spell, row)) for row in A.tolist()) + "\n"


def saved(values, **options):
    buffer = text_io.StringIO()
    np.savetxt(buffer, values, **options)
    return buffer.getvalue()


def printed(values):
    with np.printoptions(precision=13):
        return str(values)


def sign(z, gap=" "):
    return f"{gap}{'-' if z.imag < 0 else '+'}{gap}"


SPELLINGS = {
    "writematrix": lambda z: f"{z.real}{z.imag:+}i",
    "disp": lambda z: f"{z.real:.15e}{sign(z)}{abs(z.imag):.15e}i",
    "numpy": lambda z: f"({z.real}+{z.imag}j)",
    "numpy repr": lambda z: repr(np.complex128(z)),
    "Julia": lambda z: f"{z.real}{sign(z)}{abs(z.imag)}im",
    "Julia single": lambda z: f"{z.real}f0{sign(z)}{abs(z.imag)}f0im",
    "Mathematica": lambda z: f"{z.real * 10}*^-1{sign(z)}{abs(z.imag)}*I",
    "Mathematica marks": lambda z: f"{z.real}`{sign(z)}{abs(z.imag)}`16. I",
    "Mathematica FullForm": lambda z: f"Complex[{z.real}, {z.imag}]",
    "Fortran": lambda z: f"(  {z.real:.15E} , {z.imag:.15E} )".replace("E", "D"),
    "C++": lambda z: f"({z.real},{z.imag})",
    "hexadecimal": lambda z: f"({z.real.hex()},{z.imag.hex()})",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.slow
def test_every_spelling_under_every_separator(spelling):
    spell = SPELLINGS[spelling]
    for gap in (",", ", ", ";", "\t", " ", "   ", "|"):
        assert_reads(write("bare.txt", matrix(spell, gap)))
        header = gap.join(["array", "index", "A"])
        text = rows(header, lambda j, m, z, gap=gap: f"{j}{gap}{m}{gap}{spell(z)}")
        assert_reads(write("named.txt", text))


def polar(header, angle=np.angle):
    return rows(header, lambda j, m, z: f"{j},{m},{abs(z)},{angle(z)}")


def degrees(z):
    return np.angle(z, deg=True)


TEXTS = {
    "modulus beside the parts": rows(
        "array,index,|A|,phase,Re{A},Im{A}",
        lambda j, m, z: f"{j},{m},{abs(z)},{np.angle(z)},{z.real},{z.imag}",
    ),
    "radius beside the parts": rows(
        "j,m,a,Re(A),Im(A)", lambda j, m, z: f"{j},{m},0.001,{z.real},{z.imag}"
    ),
    "savetxt": saved(A),
    "savetxt by rows": saved(A.T, delimiter=","),
    "savetxt with a header": saved(
        np.c_[ARRAY, INDEX, LONG.real, LONG.imag], header="wedge, n = 4\narray index real imag"
    ),
    "no header": saved(np.c_[ARRAY + 1, INDEX + 1, LONG.real, LONG.imag]),
    "long vector": saved(LONG),
    "long row": saved(LONG[None]),
    "two real columns": saved(np.c_[LONG.real, LONG.imag]),
    "printed matrix": printed(A),
    "printed vector": printed(LONG),
    "Mathematica list": "{{"
    + matrix(SPELLINGS["Mathematica"], ", ").strip().replace("\n", "},\n {")
    + "}}",
    "common factor": "A =\n\n   1.0e-03 *\n\n" + matrix(lambda z: SPELLINGS["disp"](z * 1e3), "  "),
    "signed index": rows("n,re,im", lambda j, m, z: f"{-m - 1 if j else m},{z.real},{z.imag}"),
    "percent": parts("% made on Monday\n% array index  Re(A)  Im(A)", " "),
    "header typed over commas": parts("# array index real imag"),
    "title that looks like a header": parts("array, index and real part, n = 4\n2026\nj,m,re,im"),
    "units": parts("array,index,real,imag\n-,-,Pa,Pa"),
    "suffixes": parts("array,index,A_real,A_imag"),
    "initials": parts("array,index,Ar,Ai"),
    "units in the headings": parts("array index real(A) (Pa) imag(A) (Pa)", " "),
    "blank positions": rows(
        "array,index,x,y,real,imag", lambda j, m, z: f"{j},{m},,,{z.real},{z.imag}"
    ),
    "modulus and phase": polar("array,index,abs(A),arg(A)"),
    "degrees": polar("array,index,modulus,phase (deg)", degrees),
    "degrees in a row of units": polar("array,index,modulus,phase\n-,-,Pa,deg", degrees),
    "a pair for each array": "m,Re(A1),Im(A1),Re(A2),Im(A2)\n"
    + saved(np.c_[:5, np.ascontiguousarray(A).view(float)], delimiter=","),
    "pandas": pd.DataFrame(A).to_csv(),
    "pandas with no index": pd.DataFrame(A).to_csv(index=False),
    "pandas series": pd.Series(LONG).to_csv(),
    "pandas table": pd.DataFrame({"array": ARRAY, "index": INDEX, "value": LONG}).to_csv(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(name):
    assert assert_reads(write("mine.csv", TEXTS[name])).startswith("read ")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/data/imports").iterdir()), ids=lambda p: p.name
)
def test_files_from_octave_fortran_and_cpp(path):
    assert_reads(path)


def cell(*members):
    cells = np.empty(len(members), dtype=object)
    cells[:] = members
    return cells


WEDGE = sb.load_scenario("wedge")
WORKSPACES = {
    "index vectors": {"A": A, "array": ARRAY + 1.0, "index": INDEX + 1.0},
    "index vectors, transposed": {
        "A": A.T,
        "array": np.tile([0, 1], 5),
        "index": np.repeat(range(5), 2),
    },
    "backslash": {
        "x": LONG[:, None],
        "M": np.eye(10) * 1j,
        "b": -WEDGE.incident.field(WEDGE.positions(4)),
        "A": A,
        "n": 4,
        "m": np.arange(5.0),
        "a": 0.001,
        "title": "wedge",
        "z": 1j,
    },
    "one for each array": {"A1": A[:, 0], "A2": A[:, 1], "k": 3.0},
    "cells": {"A": cell(*A.T)},
    "parts": {"A_re": A.real, "A_im": A.imag, "other": np.eye(3)},
    "struct": {"out": {"coefficients": A, "k": 3.0}},
}


@pytest.mark.parametrize("name", WORKSPACES)
def test_workspaces(name):
    io.savemat("mine.mat", WORKSPACES[name])
    assert_reads("mine.mat")


def test_numpy_files_and_matlab_7_3():
    np.save("bare.npy", A)
    np.savez("rows.npz", A=A.T, array=ARRAY, index=INDEX, options=np.array([{}]))
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["A"] = np.rec.fromarrays([A.T.real, A.T.imag], names="real,imag")
        file["label"] = np.array([[119], [101]], np.uint16)
        file["label"].attrs["MATLAB_class"] = np.bytes_("char")
    assert "A (5 by 2) with a column for each array" in assert_reads("new.mat")
    assert_reads("bare.npy")
    assert_reads("rows.npz")


def test_spreadsheets():
    table = pd.DataFrame({"array": ARRAY, "index": INDEX, "real": LONG.real, "imag": LONG.imag})
    table.to_excel("offset.xlsx", startrow=3, startcol=2)
    table.set_index(["array", "index"]).to_excel("merged.xlsx")
    pd.DataFrame(A).to_excel("matrix.xlsx")
    columns = pd.MultiIndex.from_product([["A1", "A2"], ["re", "im"]])
    pd.DataFrame(np.ascontiguousarray(A).view(float), columns=columns).to_excel("levels.xlsx")
    with pd.ExcelWriter("sheets.xlsx") as book:
        for j, part in table.groupby("array"):
            part.drop(columns="array").to_excel(book, sheet_name=f"array {j}", index=False)
    with pd.ExcelWriter("two.xlsx") as book:
        table.to_excel(book, sheet_name="new")
        table.assign(real=1.0).to_excel(book, sheet_name="old")
    for name in ("offset", "merged", "matrix", "levels", "sheets"):
        assert_reads(f"{name}.xlsx")
    with pytest.raises(sb.InputError, match="new or old; choose with, for example, sheet=new"):
        assert_reads("two.xlsx")
    assert_reads("two.xlsx", sheet="new")


def test_an_ambiguity_lists_the_candidates_and_the_option_settles_it():
    io.savemat("two.mat", {"A": A, "previous": {"A": A / 2}})
    write("two.csv", rows("array,index,new,old", lambda j, m, z: f"{j},{m},{z},{z / 2}"))
    write("phase.csv", polar("array,index,abs,phase", degrees))
    write("bare.csv", polar(""))
    write("odd.csv", parts("p,q,u,v"))
    write("radius.csv", rows("array,index,a", lambda j, m, z: f"{j},{m},0.001"))
    for path, words, options in (
        ("two.mat", "A or previous.A.*variable=A", {"variable": "A"}),
        ("two.csv", "new or old.*columns=", {"columns": "new"}),
        ("phase.csv", "degrees or in radians", {"columns": "modulus:abs,degrees:phase"}),
        ("bare.csv", "columns=modulus:3,phase:4", {"columns": "modulus:3,phase:4"}),
    ):
        with pytest.raises(sb.InputError, match=words):
            assert_reads(path)
        assert_reads(path, **options)
    assert_reads("odd.csv", columns="array:p,index:q,u,v")
    with pytest.raises(sb.InputError, match="no complex column"):
        assert_reads("radius.csv")


@settings(max_examples=200)
@given(
    st.complex_numbers(allow_nan=False, allow_infinity=False),
    st.sampled_from(["writematrix", "numpy", "Julia", "C++"]),
)
def test_any_number_reads_back(z, spelling):
    assert parse(SPELLINGS[spelling](z)) == z


@pytest.mark.parametrize(
    ("values", "hint"),
    [
        (lambda: sb.solve("wedge", "foldy", 20).coefficients, "equal those of foldy at n = 20"),
        (lambda: np.round(sb.solve("wedge", "wiener-hopf", 20).coefficients, 4), "of wiener-hopf"),
        (lambda: sb.solve("wedge", "collocation", 20).coefficients, "equal those of collocation"),
        (lambda: sb.solve(variant("wedge", None, "log"), "foldy", 20).coefficients, '"log"'),
        (lambda: sb.solve("wedge", n=20).coefficients[::-1], "swapped"),
        (lambda: sb.solve(variant("wedge", angle=5 * pi / 4), n=20).coefficients, "of travel"),
    ],
)
def test_hints(values, hint):
    np.save("mine.npy", values())
    assert hint in sb.solve("wedge", "file", path="mine.npy").notes[-1]


def test_the_true_answer_gets_no_hint_and_what_solve_saves_reads_back():
    command("solve", "wedge", "-n", 4, "--out", "a.csv", "--out", "a.mat", "--out", "a.npz")
    for path in ("a.csv", "a.mat", "a.npz"):
        assert_reads(path)
        assert len(sb.solve("wedge", "file", path=path).notes) == 1
