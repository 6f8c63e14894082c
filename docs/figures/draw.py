"""Draws the pictures of the README, the theory and the studies, into this folder."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import scatterbench as sb
from scatterbench import numerics
from scatterbench.report.figures.style import PALETTE, house_style, render


def wedge() -> Figure:
    figure = Figure(figsize=(6.7, 2.9), layout="compressed")
    solution = sb.solve("hard-wedge", tol=1e-4)
    sb.plot_field(solution, ax=figure.subplots(), extent=[-1.6, 1.6, -0.65, 0.65], resolution=600)
    figure.axes[0].set_title("Two rows of hard cylinders run off to the left for ever")
    return figure


def true_answer() -> Figure:
    figure = Figure(figsize=(6.7, 2.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.25])
    scenario = sb.load_scenario("wedge")
    sb.plot_geometry(scenario, ax=left)
    left.set_title("Each plane wave sets up a Bloch wave")
    # The wave that passes through array 0 lights array 1, and is reflected there.
    for tail, head in (
        (-0.15 + 0.85j, -0.53 + 0.47j),
        (-0.63 + 0.34j, -1.13 - 0.16j),
        (-0.62 + 0.42j, -0.48 + 0.94j),
    ):
        arrow = {"arrowstyle": "-|>", "color": PALETTE[1]}
        left.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=arrow)

    q, solution = np.arange(160), sb.solve(scenario, n=159)
    assert solution.tails
    right.semilogy(q, np.abs(solution.coefficients[0]), color="black", label="coefficients $A_q$")
    remainder = np.abs(solution.tails(160)[0][:160, 0])
    right.semilogy(q, remainder, color=PALETTE[0], linestyle="--", label="remainder $X_q$")
    tapered = remainder * numerics.taper(160, 101, 25)
    right.semilogy(q, tapered, color=PALETTE[2], linestyle=":", label="tapered, $w_q X_q$")
    right.axvspan(101, 159, color="0.92")
    right.text(130, 3e-2, "the taper", ha="center")
    right.set(xlabel="index q on array 0", ylabel="modulus", ylim=(1e-11, 2))
    right.set_title("What is left decays, and is tapered")
    right.legend(loc="lower left")
    return figure


def study(page_name: str, name: str = "", width: float = 3.4) -> None:
    """From the page's own file and first command; by default at the width of a journal's column."""
    here, name = Path(__file__).resolve().parent, name or page_name
    page = (here.parent / f"{page_name}.md").read_text("utf-8")
    file, command = re.findall(r"```(?:toml|sh)\n(.*?)```", page, re.DOTALL)[:2]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{name}.toml").write_text(file, "utf-8")
        options = ["--width", str(width), "--out", str(here / f"{name}.png")]
        subprocess.run([*command.split(), *options], cwd=folder, check=True)


def bend() -> None:
    """The page's own program saves its figure."""
    here = Path(__file__).resolve().parent
    blocks = re.findall(r"```python\n(.*?)```", (here.parent / "bend.md").read_text("utf-8"), re.S)
    subprocess.run([sys.executable, "-c", "".join(blocks)], cwd=here, check=True)


if __name__ == "__main__":
    bend()
    study("pulses", "click", 6.7)
    for name in ("barrier", "grating", "columns", "chain", "slab"):
        study(name)
    for name, draw in (("hard-wedge", wedge), ("true-answer", true_answer)):
        with house_style():
            Path(__file__).with_name(f"{name}.png").write_bytes(render(draw(), "png"))
