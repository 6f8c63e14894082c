import contextlib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

import scatterbench as sb
from scatterbench.errors import quietly
from support import command, flat, write

VALUES = np.array([[0.3 + 0.2j, -1e-3 - 0.5j, 2.5 + 1j], [0.125 - 4j, 7.5 + 0.5j, -0.25 + 0.75j]])
ROWS = [
    (j, m, value.real, value.imag)
    for j, row in enumerate(VALUES.tolist())
    for m, value in enumerate(row)
]


def table(line="{0},{1},{2},{3}", header="array,index,real,imag", rows=ROWS):
    return "\n".join([header, *(line.format(*row) for row in rows)]) + "\n"


def read(path, n=None, **options):
    with quietly():
        return np.array(sb.solve("line", "file", n, path=path, **options).coefficients)


CLEAN = table()
FORMS = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "quoted decimal commas": "array,index,real,imag\n"
    + "".join(",".join(f'"{c}"'.replace(".", ",") for c in r) + "\n" for r in ROWS),
    "letter case": table(header=" Array , INDEX,Re,Im"),
    "title": 'My "results, run 3 (café)\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "any order": table("{3},{1},{0},{2}", "imag,index,array,real", ROWS[::-1]),
    "Fortran": table("{0},{1},{2:.5E},{3:.5E}").replace("E", "D"),
    "complex": table("{0},{1},{2}{3:+}i", "array,index,A"),
    "spaced complex": table("{0},{1},({2} + {3}j)", "array,index,mine"),
    "from 1": table(rows=[(j + 1, m + 1, x, y) for j, m, x, y in ROWS]),
    "extra column": table("{0},{1},{2},{3},ok", "array,index,real,imag,note"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_ordinary_forms_read_as_the_clean_file(form, encoding):
    Path("mé, 1.csv").write_bytes(FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert (read("mé, 1.csv") == VALUES).all()


def test_binary_formats():
    columns = dict(zip(("array", "index", "real", "imag"), np.array(ROWS).T, strict=True))
    cells = np.empty(2, dtype=object)
    cells[:] = list(VALUES)
    book = openpyxl.Workbook()
    for row in [("Results",), (), tuple(columns), *ROWS]:
        book.active.append(row)
    book.save("a.xlsx")
    np.savez("b.npz", **columns)
    np.savez("c.npz", values=VALUES)
    for name, variables in {
        "d": columns | {"n": 2},
        "e": {"A": VALUES.T, "k": 3.0},
        "f": {"A": cells},
        "g": {"out": columns},
    }.items():
        io.savemat(f"{name}.mat", variables)
    for path in ("a.xlsx", "b.npz", "c.npz", "d.mat", "e.mat", "f.mat", "g.mat"):
        assert (read(path) == VALUES).all(), path


def test_bad_binary_files():
    np.savez("square.npz", A=VALUES[:, :2])
    np.savez("pickled.npz", A=np.array([print], dtype=object))
    write("broken.mat", "not MATLAB\0")
    write("broken.xlsx", "not Excel")
    for path, cause in {
        "square.npz": "layout=columns or layout=rows",
        "pickled.npz": "pickle",
        "broken.mat": "cannot be read",
        "broken.xlsx": "cannot be read",
        "absent.mat": "no such file",
    }.items():
        with pytest.raises(sb.InputError, match=cause):
            read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(rows=ROWS[:1] + ROWS[2:]), "array 0, index 1 is missing; it belongs after line 2"),
        (table(rows=ROWS[:-1]), "array 1, index 2 is missing"),
        (table(rows=ROWS + ROWS[:1]), "line 8: array 0, index 0 is repeated from line 2"),
        (CLEAN.replace("2.5", "NaN"), "line 4: real 'NaN' is not a finite number"),
        (CLEAN.replace("2.5", "(2.5)"), "line 4: real '(2.5)' is ambiguous"),
        (CLEAN.replace("2.5", "2,5"), "line 4: has 5 cells"),
        (FORMS["semicolons"].replace("2,5", "2.500"), "thousands separator"),
        (CLEAN.replace("1,2,", "5,2,"), "line 7: array 5 is not among"),
        (CLEAN.replace("imag", "re"), "line 1: both"),
        ("words\nmore words", "no rows of numbers"),
        (table("{0},{1},9,9,{2},{3}", "array,index,x,y,real,imag"), "line 2: x, y = 9, 9"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults_get_the_line_and_the_cause(text, message):
    with pytest.raises(sb.InputError) as caught:
        read(write("bad.csv", text))
    assert message in str(caught.value)


def test_too_few_rows_for_n():
    with pytest.raises(sb.InputError, match="rows are missing"):
        read(write("short.csv", CLEAN), n=3)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FORMS)),
    st.integers(0, 150),
    st.integers(0, 9),
    st.text(max_size=4) | st.text(',;"\n.-+eij019(', max_size=6),
)
def test_any_damaged_csv_reads_or_gives_our_error(form, at, cut, insert):
    text = FORMS[form]
    with contextlib.suppress(sb.ScatterbenchError):
        assert np.isfinite(read(write("fuzz.csv", text[:at] + insert + text[at + cut :]))).all()


def test_what_solve_writes_scores_like_the_solver_but_untimed():
    write("mine.csv", command("solve", "wedge", "--solver", "foldy", "-n", 20).stdout)
    imported, direct = sb.compare("wedge", ["file:path=mine.csv", "foldy"]).runs.itertuples()
    assert imported.n == 20
    assert imported.max_error == pytest.approx(direct.max_error, abs=1e-13)
    assert np.isnan(imported.seconds)


def test_conventions_are_named_and_never_applied_silently():
    truth = flat(sb.solve("line", "exact", 5)).reshape(2, -1)
    conversions = {
        "conjugate=true": truth.conj(),
        "negate=true": -truth,
        "scale=i/4": truth / 0.25j,
        "conjugate=true,negate=true,scale=4/i": (truth / 4j).conj(),
    }
    specs = []
    for number, (options, values) in enumerate(conversions.items()):
        np.savez(f"{number}.npz", A=values)
        specs += [f"file:path={number}.npz", f"file:path={number}.npz,{options}"]
    runs = sb.compare("line", specs).runs
    for options, plain in zip(conversions, runs[::2].itertuples(), strict=True):
        assert plain.max_error > 0.3
        assert f"a convention, not an error; the options {options} apply it" in plain.message
    assert (runs.max_error[1::2] < 1e-12).all()
    assert not runs.message[1::2].str.contains("convention").any()
