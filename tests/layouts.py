"""Random files as people save them. Whatever is written in one says truly what it holds.

Each maker takes a random choice and a path with no suffix. It writes one file, and returns its
case: the `kind` of reader, the `path` to open, the values that are `meant`, and its `text`.
"""

import numpy as np
import pandas as pd
from scipy import io

import scatterbench as sb

WAVE = "[incident]\nk = 2\nangle = 0\n"
A = np.random.default_rng(0).normal(size=(5, 4)).view(complex).round(5)
LONG = A.ravel("F")
ARRAY, INDEX = np.repeat([0, 1], 5), np.tile(np.arange(5), 2)
DOWN = np.arange(5)[::-1]
CENTRES = [
    [(0.5, 1.25), (3.25, 4.75), (7.125, 2.25), (-2.5, 6.5)],
    [(0.5, 1.25), (3.25, 4.75)],
    [(2, 3), (5, 7), (9, 4), (-4, 8)],
    [(0, 1), (3, 2.5), (7, 5)],
    [(3, 0.5), (1, 2.5), (8, 4.5)],
]
TITLES = [
    *["Posts", "# a list of posts", "# rod positions", "# my three rods", "k = 5", "# type A rods"],
    *["% a row of rods", "# x and y of the rods", "# angle = 30", "# made by place.py", "3 rods"],
    *["# lengths in mm", "Sample 4, second try", "# centres", "# rods of radius r = 0.1"],
]
COEFFICIENT_TITLES = [
    *["Results", "% n = 4", "# Foldy solution", "# my Foldy solution", "# Foldy coefficients"],
    *["# real cylinders", "# wedge run with five posts", "# A matrix", "% output of solve.m"],
    *["# the phase is measured from the tip", "# four words of title"],
]


def case(kind, path, meant, text):
    return {"kind": kind, "path": str(path), "meant": np.ravel(meant), "text": text}


def table_text(pick, columns, titles, may_be_bare=False):
    """`columns` are triples of a heading, a unit and values."""
    headings, units, values = zip(*columns, strict=True)
    forms = ["{} ({})", "{} ({})", "{} [{}]", "{}_{}", "{}/{}"]
    form = pick(forms) if all(unit.isalpha() for unit in units if unit) else forms[0]
    beside = [form.format(h, u) if u else h for h, u in zip(headings, units, strict=True)]
    title = pick([[], [], [pick(titles)]])
    if not pick(range(5)):
        frame = pd.DataFrame(dict(zip(beside, values, strict=True)))
        printed = [frame.to_string(), frame.to_string(index=False), frame.to_csv()]
        return "\n".join([*title, pick(printed)])
    gap, mark = pick([",", ";", "\t", " ", "  ", ", "]), pick(["", "", "# ", "% "])
    header = [gap.join(beside)]
    if any(units) and not pick(range(3)):
        header = [gap.join(headings), gap.join(unit or "-" for unit in units)]
    header[0] = (
        pick([*[""] * 6, "ITEM: ATOMS ", "columns: ", "positions ", "my table "]) + header[0]
    )
    if may_be_bare and pick([False, True]):
        header = []
    rows = zip(*(np.asarray(column).tolist() for column in values), strict=True)
    body = [gap.join(map(str, row)) for row in rows]
    return "\n".join([*title, *(mark + line for line in header), *body])


def cluster_table(pick, stem):
    x, y = zip(*pick(CENTRES), strict=True)
    count, is_shaped = len(x), not pick(range(4))
    radii, turns = np.array([0.1, 0.2, 0.4, 0.25])[:count], np.array([30, 5, -60, 120])[:count]
    names = pick(
        [*[("x", "y")] * 4, ("X", "Y"), ("x_c", "y_c"), ("cx", "cy"), ("XM", "YM"), ("u", "v")]
    )
    unit, size = pick(["", "", "m", "nm"]), ""
    columns = [(names[0], unit, x), (names[1], unit, y)][:: 1 if "u" in names else pick([1, 1, -1])]
    if is_shaped:
        keys, radii = "shape = { ellipse = [0.2, 0.1] }", np.full(count, 0.2)
        name = pick(["turn", "rotation angle", "azimuth", "theta", "orientation", ""])
        column = pick(
            [
                (name, "deg", turns),
                (name, "rad", np.radians(turns).round(6)),
                (name, "", [f"{turn}°" for turn in turns]),
            ]
        )
        columns += [column] * bool(name)
        turns = np.radians(turns) * bool(name)
    else:
        size, factor = pick([("radius", 1), ("r", 1), ("diameter", 2), ("d", 2), ("", 0), ("", 0)])
        keys, turns = "" if size else f"radius = {radii.tolist()}", np.zeros(count)
        own_unit, scale = pick([(unit, 1), (unit, 1), ("", 1), ("mm", 1000 if unit == "m" else 0)])
        own_unit, scale = (own_unit, scale) if scale else (unit, 1)
        columns += [(size, own_unit, radii * factor * scale)] * bool(size)
    is_plain = columns[0][0] == names[0] and not is_shaped and (not size or factor * scale == 1)
    extras = [
        ("id", [7, 2, 9, 4]),
        ("type", [1, 1, 2, 1]),
        ("mass", [0.3, 0.2, 0.1, 0.7]),
        ("name", ["sam", "max", "min", "joe"]),
        ("prototype", ["a", "b", "c", "d"]),
    ]
    for heading, values in extras:
        if not pick(range(7)):
            columns.insert(pick([0, len(columns)]), (heading, "", values[:count]))
            is_plain = False
    text = table_text(pick, columns, TITLES, is_plain)
    stem.with_suffix(".txt").write_text(text, encoding="utf-8")
    scenario = f'{WAVE}[[cluster]]\ncentres = "{stem.name}.txt"\n{keys}\n'
    stem.with_suffix(".toml").write_text(scenario)
    return case("cluster", stem.with_suffix(".toml"), [x, y, radii, turns], f"{text}\n{keys}")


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
    note = pick(["", "", "N/m^2", "foldy", "V"])
    unit, scale = pick([("", 1), ("Pa", 1), ("mPa", 1e3), ("x1e-3", 1e3), ("kPa", 1e-3)])
    return pick(
        [
            [(real, unit, scale * z.real), (imag, unit, scale * z.imag)],
            [(imag, "", z.imag), (real, "", z.real)],
            [("real", "Pa", z.real), ("imag", unit, scale * z.imag)],
            [("real", "", z.real), ("-imag", "", -z.imag)],
            [("real", note, z.real), ("imag", note, z.imag)],
            [(pick(["A_scaled", "A_diff", "A/A0", "A (n = 4)"]), "", z)],
            [modulus, phase],
            [modulus, phase],
            [(pick(["A", "mine"]), unit, scale * z)],
            [pick([("conj(A)", "", z.conj()), ("1/A", "", 1 / z), ("A", "", z)])],
        ]
    )


def coefficient_table(pick, stem):
    rows = pick([np.arange(10)] * 2 + [np.arange(10)[::-1], np.argsort(INDEX, kind="stable")])
    array = (pick(["array", "j", "arm"]), "", ARRAY[rows] + pick([0, 1]))
    index = (pick(["index", "m", "cyl"]), "", INDEX[rows] + pick([0, 1]))
    signed = (pick(["n", "site"]), "", np.where(ARRAY, -INDEX - 1, INDEX)[rows])
    numberings = [[array, index], [array, index], [index, array], [signed]]
    extras = [[("rank", "", np.arange(10)[::-1])], [("name", "", [*"abcdefghi", "max"])]]
    if (rows == np.arange(10)).all():
        numberings += [[], [array]]
    columns = [*pick(numberings), *value_columns(pick, LONG[rows]), *pick([[]] * 5 + extras)]
    text = table_text(pick, columns, COEFFICIENT_TITLES)
    stem.with_suffix(".csv").write_text(text, encoding="utf-8")
    return case("coefficients", stem.with_suffix(".csv"), LONG, text)


def bare_matrix(pick, stem):
    parts = [LONG.real, LONG.imag]
    values = pick(
        [A, A, A.T, LONG, np.c_[*parts], np.c_[ARRAY, INDEX, *parts], np.c_[INDEX, *parts]]
    )
    header = pick(["", *(title.lstrip("#% ") for title in COEFFICIENT_TITLES)])
    path = stem.with_suffix(".txt")
    np.savetxt(path, values, "%.6g", header=header, delimiter=pick([" ", ","]))
    return case("coefficients", path, LONG, path.read_text())


def ordered_workspace(pick, stem):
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
    io.savemat(stem.with_suffix(".mat"), variables)
    return case("coefficients", stem.with_suffix(".mat"), LONG, str(variables))


def cluttered_workspace(pick, stem):
    """The values as they are stored, beside a script's other variables."""
    name = pick(["A", "A", "coefficients", "A_pi", "A_diff", "sol"])
    variables = pick([{name: A}, {name: A.T}, {name: LONG}, {"A1": A[:, 0], "A2": A[:, 1]}])
    clutter = {
        "orders": DOWN,
        "m": pick([np.arange(-2, 3), np.arange(5), 3]),
        "n": pick([np.array([10, 20, 40, 80, 160]), 4, np.array([10, 20])]),
        "sizes": np.array([2, 1]),
        "rank": np.arange(10)[::-1],
        "times": np.linspace(0.1, 0.9, 5),
    }
    variables |= {key: value for key, value in clutter.items() if not pick(range(3))}
    path = stem.with_suffix(pick([".mat", ".npz"]))
    io.savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    return case("coefficients", path, LONG, str(variables))


def matrix_file(pick, stem):
    row = sb.Array((0, 0), 0, 1, 0.3, 1, "hard")
    diagonal = sb.Scenario([row], sb.PlaneWave(2, 0)).t_matrix(row, 3)[0]
    name = pick(["T", "T", "t", "Tmat", "mine"])
    clutter = {
        "k": 2.0,
        "K": pick([np.eye(2), 7.5]),
        "t": pick([0.37, 0.3 + 0.1j, np.linspace(0, 1, 5)]),
        "T": 1.5,
        "radius": 0.3,
    }
    variables = {key: value for key, value in clutter.items() if key == "k" or pick([0, 1])}
    own = {name: pick([diagonal, np.diag(diagonal)])}
    variables.pop(name, None)
    variables = pick([own | variables, variables | own])
    path = stem.with_suffix(pick([".mat", ".npz"]))
    io.savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    keys = f'centres = [[0, 0]]\nradius = 0.3\nt_matrix = "{path.name}"'
    stem.with_suffix(".toml").write_text(f"{WAVE}[[cluster]]\n{keys}")
    return case("matrix", stem.with_suffix(".toml"), np.diag(diagonal), str(variables))


MAKERS = [
    *[cluster_table] * 4,
    *[coefficient_table] * 3,
    bare_matrix,
    ordered_workspace,
    cluttered_workspace,
    matrix_file,
]
