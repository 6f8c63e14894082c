"""Turns a solver's outcome into a record, with its errors against the reference."""

import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numerics.types import Complex
from ...solving.conventions import find_convention
from ...solving.options import format_options, label, option_fields
from ..columns import own_column
from ..measurements.base import Measurement
from ..planning.plan import Run
from ..settings import Settings
from ..store.record import Record
from ..workers.job import Job, Outcome

REFERENCE_FAILED = "the reference failed"


@dataclass(frozen=True)
class Reference:
    job: Job
    outcome: Outcome

    @property
    def name(self) -> str:
        return label(self.job.solvers[self.outcome.solver])

    def measured(self, measurement: Measurement) -> np.ndarray | None:
        return dict(zip(self.job.measurements, self.outcome.measured, strict=False)).get(
            measurement
        )

    def cut(self, values: Any, n: int) -> np.ndarray:
        """`values`, laid out as the reference's own, up to index n."""
        scenario = self.job.scenario
        parts = zip(scenario.arrays, scenario.split(values, self.job.n), strict=True)
        return np.concatenate([part[: array.size(n)] for array, part in parts])


def score(
    run: Run,
    outcome: Outcome,
    settings: Settings,
    whole: Reference | None = None,
    truncated: Reference | None = None,
) -> Record:
    row = run.columns | {"status": outcome.status, "reference": "", "reference_note": ""}
    notes, vectors = list(outcome.notes), {}
    if (values := outcome.values) is not None:
        sizes = [array.size(run.n) for array in run.scenario.arrays]
        unknown = np.full(len(values), np.nan)
        vectors = {
            "array": np.repeat(np.arange(len(sizes)), sizes),
            "index": np.concatenate([np.arange(size) for size in sizes]),
            "real": values.real,
            "imag": values.imag,
            "error": unknown,
            "reference_uncertainty": unknown,
        }
        if run.solver.timed:
            row |= _cost(outcome, settings)
        for measurement, measured in zip(run.study.measurements, outcome.measured, strict=True):
            row |= measurement.columns(measured, whole.measured(measurement) if whole else None)
        if whole and whole.outcome.status == "ok":
            row |= _errors(run, values, vectors, whole)
            row |= _split(run, values, row, whole, truncated)
            notes += _convention_note(run, values, whole.cut(whole.outcome.values, run.n))
        elif whole:
            start = (
                "no reference applies" if whole.outcome.status == "skipped" else REFERENCE_FAILED
            )
            row["reference_note"] = f"{start}: {'; '.join(whole.outcome.notes)}"
        for name, value in outcome.diagnostics.items():
            row[f"diagnostic_{name}" if name in run.columns else own_column(name, "diagnostic")] = (
                value
            )
    # Surrogates from undecodable text cannot be stored.
    return Record(row | {"message": "; ".join(notes).encode(errors="replace").decode()}, vectors)


def _cost(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    seconds = outcome.seconds
    stages = {
        f"{name}_seconds": statistics.median(stages.get(name, 0) for stages in outcome.stages)
        for name in outcome.stages[0]
    }
    return stages | {
        "seconds": statistics.median(seconds),
        "seconds_spread": max(seconds) - min(seconds) if len(seconds) > 1 else None,
        "repeats": len(seconds),
        "peak_memory_mb": outcome.peak_bytes / 1e6,
        "threads": settings.thread_count,
        "jobs": None if settings.scheduler else settings.jobs,
        "timing": settings.timing,
    }


def _errors(
    run: Run, values: Complex, vectors: dict[str, np.ndarray], reference: Reference
) -> dict[str, Any]:
    """The error columns; also fills in `vectors`. None is below the reference's uncertainty."""
    truth = reference.outcome
    error, notes = np.abs(values - reference.cut(truth.values, run.n)), list(truth.notes)
    row: dict[str, Any] = {"reference": reference.name}
    if truth.estimate is None:
        notes.append(
            f"{reference.name} gives no error estimate, so these are only differences from it"
        )
    else:
        vectors["reference_uncertainty"] = uncertainty = reference.cut(truth.estimate, run.n)
        error = np.maximum(error, uncertainty)
        row["reference_uncertainty"] = float(uncertainty.max())
    vectors["error"] = error
    parts = run.scenario.split(error, run.n)
    largest = float(error.max())
    return row | {
        "reference_note": "; ".join(notes),
        "max_error": largest,
        # Scaled, so that a wildly wrong solver does not overflow.
        "rms_error": largest and largest * float(np.sqrt(np.mean((error / largest) ** 2))),
        "tip_error": float(max(part[0] for part in parts)),
        "end_error": float(max(part[-1] for part in parts)),
    }


def _split(
    run: Run, values: Complex, row: dict[str, Any], whole: Reference, truncated: Reference | None
) -> dict[str, float]:
    """Model error is the distance to point scatterers at the same places."""
    if "reference_uncertainty" not in row:
        return {}
    if run.solver.model == "points":
        return {"model_error": 0.0, "truncation_error": row["max_error"]}
    if truncated is None or truncated.outcome.estimate is None:
        return {}
    points = truncated.cut(truncated.outcome.values, run.n)
    floor = float(truncated.outcome.estimate.max())
    cutting = float(np.abs(points - whole.cut(whole.outcome.values, run.n)).max())
    return {
        "model_error": max(float(np.abs(values - points).max()), floor),
        "truncation_error": max(cutting, row["reference_uncertainty"]),
    }


def _convention_note(run: Run, values: Complex, truth: Complex) -> list[str]:
    convention = find_convention(values, truth)
    if convention is None:
        return []
    note = f"the values fit the reference far better when {convention}: a convention, not an error"
    if set(convention.options()) <= set(option_fields(type(run.solver))):
        note += f"; the options {format_options(convention.options())} apply it"
    return [note]
