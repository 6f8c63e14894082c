"""Draws the pictures of the README and the manual into this folder: all, or those named."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import scatterbench as sb
from scatterbench import numerics
from scatterbench.report.figures.style import PALETTE, house_style, render

HERE = Path(__file__).resolve().parent
# The gallery's maps are kept as JPEG of this size, which takes about a fifth of the bytes.
GALLERY_PIXELS, GALLERY_QUALITY = 720, 88


def wedge() -> Figure:
    figure = Figure(figsize=(6.7, 2.9), layout="compressed")
    solution = sb.solve("hard-wedge", tol=1e-4)
    sb.plot_field(solution, ax=figure.subplots(), extent=[-1.6, 1.6, -0.65, 0.65], resolution=600)
    figure.axes[0].set_title("Two rows of hard cylinders run off to the left for ever")
    return figure


def terms() -> Figure:
    figure = Figure(figsize=(6.7, 2.6), layout="constrained")
    axes = figure.subplots()
    arrays = [sb.Array((0, 0.7), 0.2, 1, 0.15), sb.Array((0, -0.7), -0.2, 1, 0.15)]
    for j, (array, side) in enumerate(zip(arrays, (1, -1), strict=True)):
        centres = array.positions(8)
        axes.scatter(*centres.T, 70, PALETTE[0], alpha=np.minimum(1, np.arange(9, 0, -1) / 4.5))
        for (x, y), index in zip(centres, ["0", "1", "2", "…", "…", "n"], strict=False):
            axes.text(x, y + 0.42 * side, index, ha="center", va="center")
        axes.text(8.2, 2.3 * side, f"array {j} goes on for ever", va="center")
        axes.text(-0.3, 0.7 * side, "tip", ha="right", va="center")
    step = arrays[0].positions(2)[1:] - [0, 0.35]
    axes.annotate("", *step, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    axes.text(1.6, 0.3, "spacing s", ha="center", va="center")
    axes.plot([5.4, 5.4], [-2.5, 2.5], "--", color=PALETTE[1])
    axes.text(5.6, 0, "a method cuts the arrays\noff after index n", va="center", color=PALETTE[6])
    axes.vlines([-3.6, -3.1, -2.6], -1.1, 1.1, color="0.6")
    axes.annotate("", (-1.5, 0), (-4, 0), arrowprops={"arrowstyle": "-|>", "color": "black"})
    axes.text(-3, 1.5, "incident wave", ha="center")
    axes.set(xlim=(-4.5, 12.5), ylim=(-2.8, 2.8), aspect="equal")
    axes.set_axis_off()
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


def blocks(page: str, languages: str) -> list[str]:
    text = (HERE.parent / f"{page}.md").read_text("utf-8")
    return re.findall(rf"```(?:{languages})\n(.*?)```", text, re.DOTALL)


def study(page: str, name: str = "", width: float = 4.7) -> None:
    """From the page's own file and first command."""
    name = name or page
    file, command = blocks(page, "toml|sh")[:2]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{name}.toml").write_text(file, "utf-8")
        options = ["--width", str(width), "--out", str(HERE / f"{name}.png")]
        subprocess.run([*command.split(), *options], cwd=folder, check=True)


def bend() -> None:
    """The page's own program saves its figure."""
    subprocess.run([sys.executable, "-c", "".join(blocks("bend", "python"))], cwd=HERE, check=True)


def far_field() -> None:
    """From the tutorial's scenario and its first program."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "corner.toml").write_text(blocks("tutorial", "toml")[0], "utf-8")
        subprocess.run(
            [sys.executable, "-c", blocks("tutorial", "python")[0]], cwd=folder, check=True
        )
        shutil.copy(Path(folder, "far-field.png"), HERE)


def errors() -> None:
    """From the README's plugin and first command."""
    plugin, commands = blocks("../README", "python|sh")[:2]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tapered.py").write_text(plugin, "utf-8")
        subprocess.run(commands.splitlines()[0].split(), cwd=folder, check=True)
        shutil.copy(Path(folder, "results/local/line/figures/line-errors.png"), HERE / "errors.png")


def gallery() -> None:
    (HERE / "gallery").mkdir(exist_ok=True)
    for command in blocks("gallery", "sh"):
        name = command.split()[2]
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(command.split(), cwd=folder, check=True)
            picture = Image.open(Path(folder, f"results/local/{name}-field.png")).convert("RGB")
        picture.thumbnail((GALLERY_PIXELS, 2 * GALLERY_PIXELS), Image.Resampling.LANCZOS)
        picture.save(HERE / f"gallery/{name}.jpg", quality=GALLERY_QUALITY, subsampling=0)


def save(name: str, draw: Callable[[], Figure]) -> None:
    with house_style():
        (HERE / f"{name}.png").write_bytes(render(draw(), "png"))


DRAWINGS: dict[str, Callable[[], None]] = {
    "errors": errors,
    "gallery": gallery,
    "bend": bend,
    "far-field": far_field,
    "click": partial(study, "pulses", "click", 6.7),
    **{name: partial(study, name) for name in ("barrier", "grating", "columns", "chain", "slab")},
    "hard-wedge": partial(save, "hard-wedge", wedge),
    "terms": partial(save, "terms", terms),
    "true-answer": partial(save, "true-answer", true_answer),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or DRAWINGS:
        DRAWINGS[name]()
