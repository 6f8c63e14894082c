"""Records in the format of refractiveindex.info, and plain tables. All their values are made up."""

import json
from math import pi, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import scatterbench as sb
from support import write

WIRE = """
unit = "nm"
{host}
[incident]
wavelength = 450
polarisation = "H"
angle = 0
[[cluster]]
centres = [[0, 0]]
radius = 25
material = {{ table = "{name}"{keys} }}
"""
# At 450 nm, straight lines between these give 0.06 + 2.5i.
RECORD = """# a remark
REFERENCES: "Nobody's: <b>made up</b>"
DATA:
  - type: tabulated nk
    data: |
        0.4 0.05 2.0
        0.5 0.07 3.0
        0.6 0.06 4.0
"""
APART = """DATA:
  - type: tabulated n
    data: |
        0.4 0.05
        0.5 0.07
  - type: tabulated k
    data: |
        0.35 1.5
        0.55 3.5
"""
ELECTRON_VOLTS = [f"{1239.8419843320026 / nm!r}" for nm in (400, 500)]
EPSILON = [(0.05 + 2j) ** 2, (0.07 + 3j) ** 2]


def wire(name, text=None, keys="", host="", **values):
    if text is not None:
        write(name, text)
    path = write("wire.toml", WIRE.format(name=name, keys=keys, host=host))
    return sb.load_scenario(path, **values)


def index(*given, **values):
    return 1 / wire(*given, **values).arrays[0].material.speed


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        ("a.yml", RECORD, ""),
        ("a.yml.txt", RECORD.replace("\n", "\r\n"), ""),
        ("a.yml", APART, ""),
        ("a.csv", "wl,n\n0.4,0.05\n0.5,0.07\n\nwl,k\n0.35,1.5\n0.55,3.5\n", ""),
        ("a.csv", "wavelength (nm),n,k\n400,0.05,2\n500,0.07,3\n", ""),
        ("a.csv", '"Wavelength, µm";k;n\n0,5;3;0,07\n0,4;2;0,05\n', ""),
        ("a.txt", "lambda n k\n400 0.05 2\n500 0.07 3\n", ', unit = "nm"'),
        ("a.dat", "# Energy (eV)\tn\tk\n{}\t0.05\t2\n{}\t0.07\t3\n".format(*ELECTRON_VOLTS), ""),
        (
            "a.csv",
            "wl_nm,eps1,eps2\n"
            + "".join(f"{x},{e.real},{e.imag}\n" for x, e in zip((400, 500), EPSILON, strict=True)),
            "",
        ),
        ("a.tsv", "wavelength nm\tn\tk\t\n400\t0.05\t2\t\n500\t0.07\t3\t\n", ""),
        ("a.csv", "nm,n,k,note\n400,0.05,2,old\n# n and k of a film\n500,0.07,3,new\n", ""),
        ("a.csv", "nm,n,by\n400,0.05,us\n500,0.07,us\nnm,k,by\n400,2,us\n500,3,us\n", ""),
        ("a.csv", "nm,-eps1,eps2\n400,3.9975,0.2\n500,8.9951,0.42\n", ""),
        ("a.csv", "nm,−Re(ε),Im(ε)\n400,3.9975,0.2\n500,8.9951,0.42\n", ""),
        ("a.mat", "A film\nnm\ne1e2\n400 -3.9975 0.2\n500 -8.9951 0.42\n", ""),
        ("a.mat", "A film\neV\nnk\n{} 0.05 2\n{} 0.07 3\n".format(*ELECTRON_VOLTS), ""),
        ("a.nk", "Lambda (A)  n  k\n4000 0.05 2\n5000 0.07 3\n", ""),
        ("a.csv", "nm,eps,n\n400,-3.9975+0.2i,0.05\n500,-8.9951+0.42i,0.07\n", ""),
        ("a.csv", "nm,n\n400,0.05+2i\n500,0.07+3i\n", ""),
    ],
)
def test_every_layout_gives_the_same_index(name, text, keys):
    assert index(name, text, keys) == pytest.approx(0.06 + 2.5j, abs=1e-12)


def test_a_workbook():
    table = {"wavelength (nm)": [400, 500], "n": [0.05, 0.07], "k": [2, 3]}
    pd.DataFrame(table).to_excel("a.xlsx", index=False)
    assert index("a.xlsx") == pytest.approx(0.06 + 2.5j)


X = 0.45


@pytest.mark.parametrize(
    ("number", "coefficients", "expected"),
    [
        (1, "0.1 0.7 0.07 0.9 9", sqrt(1.1 + 0.7 / (1 - (0.07 / X) ** 2) + 0.9 / (1 - 400))),
        (2, "0.1 0.7 0.07", sqrt(1.1 + 0.7 / (1 - 0.07 / X**2))),
        (3, "2.2 -0.01 2 0.02 -2", sqrt(2.2 - 0.01 * X**2 + 0.02 / X**2)),
        (4, "2.7 0.02 0 0.1 2 0 0 0 1 -0.01 2", sqrt(2.7 + 0.02 / (X**2 - 0.01) - 0.01 * X**2)),
        (5, "1.4 0.004 -2", 1.4 + 0.004 / X**2),
        (6, "0.001 0.05 238", 1.001 + 0.05 / (238 - 1 / X**2)),
        (7, "3.4 0.1 0.01 0.2", 3.4 + 0.1 / 0.1745 + 0.01 / 0.1745**2 + 0.2 * X**2),
        (8, "0.2 0.1 0.0025 0", sqrt((1 + 2 * 0.30125) / (1 - 0.30125))),
        (9, "2.5 0.02 0.0025 0.03 1.45 0.5", sqrt(2.5 + 0.1 - 0.03 / 1.5)),
    ],
)
def test_the_formulas(number, coefficients, expected):
    record = f"DATA:\n- type: formula {number}\n  wavelength_range: 0.3 2\n"
    assert index("a.yml", f"{record}  coefficients: {coefficients}\n") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.txt", "400 0.05 2\n500 0.07 3\n", "was read as wavelength = 400|taken as nm"),
        ("a.csv", "hw (eV),n,k\n{},0.05,2\n{},0.07,3\n".format(*ELECTRON_VOLTS), "was read as"),
        ("a.csv", "nm,n (Ag on SiO2),k (Ag on SiO2)\n400,0.05,2\n500,0.07,3\n", "as a label"),
        ("a.csv", "wavelength,n,k\n0.4,0.05,2\n0.5,0.07,3\n", "taken as µm"),
        ("a.csv", "nm,n,k\n500,0.07,3\n400,0.05,2\n600,0,0\n", "were sorted"),
        ("a.yml", APART + "  - type: tabulated n\n    data: 0.4 9\n", "gives n twice"),
    ],
)
def test_a_guess_gets_a_warning(name, text, warning):
    with pytest.warns(sb.ScatterbenchWarning, match=warning):
        assert index(name, text) == pytest.approx(0.06 + 2.5j)


def test_an_empty_column_of_k_gets_a_warning():
    with pytest.warns(sb.ScatterbenchWarning, match="'k' has no values"):
        assert index("a.csv", "nm,n,k\n400,2,\n500,3,\n") == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "nm,n,k\n500,1,2\n600,1,3\n", "from 500 to 600 nm in vacuum, and not 450 nm"),
        ("a.yml", APART.replace("0.35", "0.46"), "from 460 to 500 nm"),
        ("a.csv", "nm,n,k\n400,1,-2\n600,1,-3\n", "give out energy"),
        ("a.csv", "nm,n,alpha (1/cm)\n400,1,2e5\n500,1,3e5\n", "must be a pure number"),
        ("a.csv", "nm,n-1\n400,3e-4\n500,2e-4\n", "must be a pure number"),
        ("a.csv", "nm,eps1,k\n400,-4,2\n500,-9,3\n", "gives Re ε and k alone"),
        ("a.csv", "nm,n,k (x1e-3)\n400,1,2\n500,1,3\n", "must be a pure number"),
        ("a.csv", "nm,n,k (cm-1)\n400,1,2\n500,1,3\n", "must be a pure number"),
        ("a.csv", "nm,k\n400,2\n500,3\n", "gives k alone"),
        ("a.csv", "a,b,c,d\n400,1,2,3\n500,1,2,3\n", "does not say which columns"),
        ("a.yml", RECORD.replace("0.07 3.0", "0.07"), "must be 3 numbers"),
        ("a.yml", RECORD.replace("tabulated nk", "tabulated n2"), "not a kind of linear"),
        ("a.yml", "DATA: [", "not valid YAML"),
        ("missing.yml", None, "missing.yml"),
    ],
)
def test_what_cannot_be_read_is_named(name, text, message):
    with pytest.raises(sb.InputError, match=message):
        wire(name, text)


def test_the_ends_of_the_range_are_inside_it():
    assert index("a.yml", RECORD, wavelength=400) == pytest.approx(0.05 + 2j)
    assert index("a.yml", frequency=299792458 / 600e-9) == pytest.approx(0.06 + 4j)


def test_a_table_does_not_share_the_hosts_attenuation():
    scenario = wire("a.yml", RECORD, host="host.attenuation = 0.01")
    inside = scenario.k / scenario.arrays[0].material.speed
    assert inside == pytest.approx(2 * pi / 450 * (0.06 + 2.5j))


def test_an_edited_record_is_read_again():
    index("a.yml", RECORD)
    assert index("a.yml", RECORD.replace("0.07", "0.09")) == pytest.approx(0.07 + 2.5j)


def mie_extinction(wavelength, radius, inner, outer, polarisation):
    """Bohren and Huffman, Absorption and Scattering of Light by Small Particles, (8.38)."""
    k, m, n = 2 * pi * outer / wavelength, inner / outer, np.arange(-12, 13)
    x, weight = k * radius, m if polarisation == "E" else 1 / m
    slope = weight * special.jvp(n, m * x) / special.jv(n, m * x)
    above = special.jvp(n, x) - slope * special.jv(n, x)
    return 4 / k * (above / (special.h1vp(n, x) - slope * special.hankel1(n, x))).real.sum()


@pytest.mark.parametrize("polarisation", ["E", "H"])
def test_a_wire_in_glass_matches_mies_series(polarisation):
    scenario = wire("a.yml", RECORD, host="host.index = 1.45", polarisation=polarisation)
    indices = {400: 0.05 + 2j, 450: 0.06 + 2.5j, 600: 0.06 + 4j}
    table = sb.sweep(
        scenario, {"wavelength": list(indices)}, power=True, solver="converged", out="out", pdb=True
    )
    found = table[table.quantity == "power_extinction"]
    expected = [mie_extinction(x, 25, n, 1.45, polarisation) for x, n in indices.items()]
    assert (np.abs(found.value - expected) <= found.error).all()
    assert found.value.tolist() == pytest.approx(expected, rel=1e-9)
    used = json.loads(Path("out/manifest.json").read_text())["indices"].values()
    assert [complex(own["a.yml"].replace("i", "j")) for own in used] == pytest.approx(
        list(indices.values())
    )
    axes = sb.plot_sweep(table).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("wavelength (nm)", "cross section (nm)")


def test_stored_results_need_no_table_and_follow_an_edited_one():
    def coefficient():
        results = sb.compare("wire.toml", "t-matrix", 0, reference="none", out="out", pdb=True)
        return results.coefficients["real"].iloc[-1]

    wire("a.yml", RECORD)
    first = coefficient()
    write("a.yml", RECORD.replace("3.0", "3.5"))
    with pytest.warns(sb.ScatterbenchWarning, match="were replaced"):
        assert coefficient() != first
    Path("a.yml").unlink()
    assert sb.plot_geometry(sb.load_results("out")).axes[0].get_xlabel() == "x (nm)"
