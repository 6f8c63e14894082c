"""The command `pulse`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, brief
from . import options as o
from .files import Outputs, beside_wavenumber, load
from .streams import progress_display, say

if TYPE_CHECKING:
    from ..bench.measurements.field_map import FieldMap
    from ..files.scenario.spectrum import Spectrum
    from ..numerics.types import Complex, Real
    from ..solving.pulse import Pulse

FRAMES, RESOLUTION = 100, 200
# This share of the peak is under one shade of the movie's colours.
MOVIE_ERROR = 5e-3
# With fewer frames in each period, or points in each wavelength, the crests seem to run backwards.
FEWEST_SAMPLES = 3
# A signal has at least so many samples in each period, unless that would make more than the second
# number in all.
SAMPLES, MOST_SAMPLES = 20, 200_000
# Signals and movies start so many standard deviations of the pulse before it arrives.
SIGNAL_LEAD, MOVIE_LEAD = 4.0, 2.0


def pulse(
    scenario: o.Scenario,
    until: Annotated[
        str,
        typer.Option(
            metavar="T",
            help="The last time; in seconds if the file has a frequency or a period.",
        ),
    ],
    probe: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="The signal here. Repeatable.")
    ] = None,
    cycles: Annotated[
        float, typer.Option(metavar="C", help="The periods across the pulse, at half its height.")
    ] = 3,
    tol: Annotated[
        float, typer.Option(metavar="ERROR", help="Of the signals, over the incident peak.")
    ] = 1e-6,
    movie: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Write a movie of the field.")
    ] = None,
    frames: Annotated[
        int | None, typer.Option(metavar="F", min=2, max=2000, help="Of the movie. Default: 100.")
    ] = None,
    extent: o.Extent = None,
    resolution: Annotated[
        int | None, typer.Option(metavar="P", help="Points along its longer side. Default: 200.")
    ] = None,
    values: o.Set = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A figure, or a .csv, .mat or .npz. Repeatable."),
    ] = None,
    width: o.Width = None,
    jobs: o.AllJobs = None,
) -> None:
    """Draw and save the signal of a Gaussian pulse, or make a movie of it."""
    import numpy as np

    from ..bench.measurements.field_map import FieldMap
    from ..bench.measurements.probes import Probes
    from ..bench.pulse_fields import pulse_fields
    from ..bench.settings import Settings, usable_cores
    from ..bench.store.export import DATA_FORMATS, checked_paths
    from ..files.scenario.spectrum import Spectrum
    from ..files.schema import to_number
    from ..report.figures.style import WIDTH
    from ..solving.pulse import Pulse

    if not (probe or movie):
        raise InputError("say what to record: --probe X,Y or --movie FILE.gif")
    if out and not probe:
        raise InputError("--out is for the signals, so it needs a --probe")
    if not movie and (frames, extent, resolution) != (None, None, None):
        raise InputError("--frames, --extent and --resolution are for --movie")
    if any(path.suffix.lower() == ".gif" for path in out or ()):
        raise InputError("--out is for the signals; a movie is named by --movie")
    try:
        last = to_number(until)
    except InputError:
        raise InputError(
            f"--until {brief(until)}: must be a number with no unit, as 20e-6"
        ) from None
    settings = Settings(jobs=usable_cores() if jobs is None else jobs)
    spectrum, pulses = Spectrum.of(problem := load(scenario, values)), []
    if probe:
        probes = Probes.read({"points": o.split("--probe", probe, "X,Y", (2,))})
        probes.check(problem, 0)
        outputs = Outputs(
            out,
            problem,
            ["pulse.png", "pulse.csv"],
            DATA_FORMATS,
            width or WIDTH,
            beside_wavenumber(values),
        )
        points = np.array(probes.points)
        times = _sample_times(spectrum, _start(spectrum, points, cycles, last, SIGNAL_LEAD), last)
        pulses.append(Pulse.planned(spectrum, points, times, cycles, tol, {}))
    if movie:
        checked_paths([movie], [".gif"])
        side = RESOLUTION if resolution is None else resolution
        spec = FieldMap.read({"extent": extent, "resolution": side})
        pulses.append(_plan_movie(spectrum, spec, cycles, last, frames or FRAMES))
    if problem.unit and not spectrum.is_in_seconds:
        say(f"note: {spectrum.describe_time()}")
    with progress_display() as progress:
        fields = pulse_fields(pulses, settings, progress)
    if probe:
        _save_signals(pulses[0], fields[0], cycles, outputs)
    if movie:
        _save_movie(pulses[-1], fields[-1], cycles, spec, movie, width)


def _plan_movie(
    spectrum: "Spectrum", spec: "FieldMap", cycles: float, last: float, frames: int
) -> "Pulse":
    import numpy as np

    from ..solving.pulse import Pulse

    points = np.stack(np.meshgrid(*spec.axes(spectrum.scenario)), axis=-1).reshape(-1, 2)
    first = _start(spectrum, points, cycles, last, MOVIE_LEAD)
    times = np.linspace(first, last, frames)
    planned = Pulse.planned(spectrum, points, times, cycles, MOVIE_ERROR, {})
    periods = (last - first) / spectrum.period
    wavelengths = spectrum.scenario.k.real * np.ptp(points, axis=0).max() / math.tau
    for noun, flag, given, crests in (
        ("frames", "--frames", frames, periods),
        ("points", "--resolution", spec.resolution, wavelengths),
    ):
        if (needed := math.ceil(FEWEST_SAMPLES * crests)) > given:
            say(f"note: so few {noun} cannot follow the crests; {flag} {needed} would")
    return planned


def _start(spectrum: "Spectrum", points: "Real", cycles: float, last: float, lead: float) -> float:
    from ..numerics.sums.pulse_path import BAND
    from ..solving.pulse import free_pulse

    free = free_pulse(spectrum, points, cycles)
    # A pulse that disperses has little in the frequencies that come first.
    phase = free.arrival + (free.distance * free.slownesses[1] - free.arrival) * (1 - lead / BAND)
    arrival, width = (own / spectrum.angular_frequency for own in (phase, free.width))
    if last < arrival - (lead - 1) * width:
        raise InputError(
            f"--until {last:g}: nothing is heard so soon; the pulse first meets a point or a "
            f"scatterer at {arrival:.4g}"
        )
    return arrival - lead * width


def _sample_times(spectrum: "Spectrum", first: float, last: float) -> "Real":
    """The multiples of a round step, which is 1, 2 or 5 times a power of ten."""
    import numpy as np

    longest = max(spectrum.period / SAMPLES, 2.5 * (last - first) / MOST_SAMPLES)
    power = math.floor(math.log10(longest))
    digit = max(own for own in (1, 2, 5) if own == 1 or own * 10.0**power <= longest)
    step = digit * 10.0**power
    counts = range(math.ceil(first / step), math.floor(last / step + 1e-9) + 1)
    return np.array([float(f"{digit * count}e{power}") for count in counts])


def _save_signals(
    pulse: "Pulse", fields: "list[tuple[Complex, Real]]", cycles: float, outputs: Outputs
) -> None:
    import numpy as np

    from ..report.figures.pulses import MOST_PANELS, signal_figure

    (signal, error), free = pulse.signal(fields), pulse.incident()
    say(f"largest estimated error: {error.max():.0e}")
    for x, y in pulse.points[(np.abs(signal) <= error).all(axis=0)]:
        say(f"note: by then nothing is heard at ({x:g}, {y:g}) that is above the estimated error")
    if len(pulse.points) > MOST_PANELS:
        say(f"note: a figure shows the first {MOST_PANELS} probes; the values have them all")
    (x, y), times = pulse.points.T, pulse.times
    matrices = {"value": signal, "error_estimate": error, "free": free}
    places = {"x": np.repeat(x, len(times)), "y": np.repeat(y, len(times))}
    outputs.save(
        {"x": x, "y": y, "time": times, "period": np.array(pulse.spectrum.period)} | matrices,
        lambda target: signal_figure(
            pulse.spectrum, cycles, pulse.points, times, (signal, error, free), target
        ),
        places | {"time": np.tile(times, len(x))} | {k: v.T.ravel() for k, v in matrices.items()},
    )


def _save_movie(
    pulse: "Pulse",
    fields: "list[tuple[Complex, Real]]",
    cycles: float,
    spec: "FieldMap",
    path: Path,
    width: float | None,
) -> None:
    import numpy as np

    from ..bench.store.files import atomic_write
    from ..report.figures.gallery import SQUARE_WIDTH
    from ..report.figures.pulses import movie

    x, y = spec.axes(pulse.spectrum.scenario)
    frames = np.nan_to_num(pulse.signal(fields)[0].real).reshape(-1, len(y), len(x))
    gif = movie(pulse.spectrum, cycles, spec, pulse.times, frames, width or SQUARE_WIDTH)
    with atomic_write(path.absolute()) as file:
        file.write(gif)
    print(path)
