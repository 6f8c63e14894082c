"""Turns a solver's outcome into a record, with its errors against the reference."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numerics.types import Complex
from ...numerics.waves.multipoles import with_order
from ...solving.plugins.conventions import find_convention
from ...solving.plugins.options import format_options, label, option_fields
from ..columns import own_column
from ..measurements.base import Measurement
from ..measurements.insertion_loss import InsertionLoss
from ..measurements.power import Power
from ..measurements.transmission import Transmission
from ..planning.plan import Run
from ..planning.references import is_cut_off
from ..settings import Settings
from ..store.record import Record
from ..workers.job import Job, Outcome

REFERENCE_FAILED = "the reference failed"
HURRIED = "it had only as long as the timeout, and is computed again by a command that has none"
# A reference that is this many times sharper than an error leaves its first two digits right.
FAR_BELOW = 300
# These have no phase, and so say nothing of a solver's conventions.
REAL = (*InsertionLoss.words, *Power.words, *Transmission.words, "force", "relative_force")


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
    middle: Reference | None = None,
) -> Record:
    row = run.columns | {"status": outcome.status, "reference": "", "reference_note": ""}
    notes, vectors = list(outcome.notes), {}
    items: list[dict[str, Any]] = []
    if outcome.status == "ok":
        if run.solver.timed:
            row |= _cost(outcome, settings)
        truth = whole if whole and whole.outcome.status == "ok" else None
        if truth:
            row |= _reference_columns(truth)
        elif whole:
            start = (
                "no reference applies" if whole.outcome.status == "skipped" else REFERENCE_FAILED
            )
            row["reference_note"] = f"{start}: {'; '.join(whole.outcome.notes)}"
        for measurement, measured in zip(run.study.measurements, outcome.measured, strict=True):
            known = truth.measured(measurement) if truth else None
            row |= measurement.columns(measured, known)
            items += measurement.items(measured, known)
        if (values := outcome.values) is not None:
            vectors = _vectors(run, values)
        if truth and values is not None and truth.outcome.values is not None:
            row |= _errors(run, outcome, vectors, truth)
            row |= _split(run, values, row, truth, middle)
            notes += _convention_note(run, values, truth.cut(truth.outcome.values, run.n))
        elif scored := [
            item for item in items if "error" in item and item["measurement"] not in REAL
        ]:
            ours, theirs = (
                np.array([complex(i[f"{p}real"], i[f"{p}imag"]) for i in scored])
                for p in ("", "reference_")
            )
            notes += _convention_note(run, ours, theirs)
        for name, value in outcome.diagnostics.items():
            row[f"diagnostic_{name}" if name in run.columns else own_column(name, "diagnostic")] = (
                value
            )
    # Surrogates from undecodable text cannot be stored.
    return Record(
        row | {"message": "; ".join(notes).encode(errors="replace").decode()}, vectors, items
    )


def is_sharp_enough(row: dict[str, Any], vectors: Mapping[str, np.ndarray]) -> bool:
    """Whether the reference's uncertainty is far below every error in a row."""
    pairs = [
        (row.get(f"{name[:-12]}_error"), value)
        for name, value in row.items()
        if name.endswith("_uncertainty")
    ]
    if vectors:
        pairs += [
            (row.get(f"{part}_error"), row.get("reference_uncertainty")) for part in ("tip", "end")
        ]
    return all(floor * FAR_BELOW <= error for error, floor in pairs if None not in (error, floor))


def _vectors(run: Run, values: Complex) -> dict[str, np.ndarray]:
    sizes = [array.size(run.n) for array in run.scenario.arrays]
    unknown = np.full(len(values), np.nan)
    return {
        "array": np.repeat(np.arange(len(sizes)), sizes),
        "index": np.concatenate([np.arange(size) for size in sizes]),
        "real": values.real,
        "imag": values.imag,
        "error": unknown,
        "reference_uncertainty": unknown,
    }


def _reference_columns(reference: Reference) -> dict[str, Any]:
    notes = list(reference.outcome.notes)
    if reference.outcome.estimate is None:
        notes.append(
            f"{reference.name} gives no error estimate, so these are only differences from it"
        )
    if reference.outcome.is_rough:
        notes.append("it was stopped early, since that is far below the errors being scored")
    return {
        "reference": reference.name,
        "reference_note": "; ".join(notes),
        "reference_seconds": min(reference.outcome.seconds, default=None),
    }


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
    run: Run, outcome: Outcome, vectors: dict[str, np.ndarray], reference: Reference
) -> dict[str, Any]:
    """The error columns; also fills in `vectors`. None is below the reference's uncertainty."""
    truth, row = reference.outcome, {}
    true = reference.cut(truth.values, run.n)
    error = np.abs(outcome.values - true)
    if truth.estimate is not None:
        vectors["reference_uncertainty"] = uncertainty = reference.cut(truth.estimate, run.n)
        error = np.maximum(error, uncertainty)
        row["reference_uncertainty"] = float(uncertainty.max())
    vectors["error"] = error
    parts = run.scenario.split(error, run.n)
    largest = float(error.max())
    if outcome.multipoles is not None and truth.multipoles is not None:
        order = max(outcome.multipoles.shape[1], truth.multipoles.shape[1]) // 2
        gap = with_order(outcome.multipoles, order) - with_order(
            reference.cut(truth.multipoles, run.n), order
        )
        row["multipole_error"] = max(float(np.abs(gap).max()), largest)
    if size := float(np.abs(true).max()):
        # At resonance the true coefficients are 0, and no error is relative to them.
        row["relative_error"] = largest / size if size > 1e-14 else np.nan
    return row | {
        "max_error": largest,
        # Scaled, so that a wildly wrong solver does not overflow.
        "rms_error": largest and largest * float(np.sqrt(np.mean((error / largest) ** 2))),
        "tip_error": float(max(part[0] for part in parts)),
        "end_error": float(max(part[-1] for part in parts)),
    }


def _split(
    run: Run, values: Complex, row: dict[str, Any], whole: Reference, middle: Reference | None
) -> dict[str, float]:
    """Model error is the distance between points and real cylinders at the same places."""
    if "reference_uncertainty" not in row:
        return {}
    if run.solver.model in ("scenario", run.scenario.model):
        return {"model_error": 0.0, "truncation_error": row["max_error"]}
    if middle is None or middle.outcome.estimate is None:
        return {}
    between = middle.cut(middle.outcome.values, run.n)
    own, rest = (
        float(np.abs(between - other).max())
        for other in (values, whole.cut(whole.outcome.values, run.n))
    )
    floor = max(float(middle.outcome.estimate.max()), row["reference_uncertainty"])
    model, cutting = (own, rest) if is_cut_off(run.solver) else (rest, own)
    return {
        "model_error": max(model, floor),
        "relative_model_error": max(model, floor)
        * row.get("relative_error", np.nan)
        / row["max_error"],
        "truncation_error": max(cutting, floor),
    }


def _convention_note(run: Run, values: Complex, truth: Complex) -> list[str]:
    convention = find_convention(values, truth)
    if convention is None:
        return []
    note = f"the values fit the reference far better when {convention}: a convention, not an error"
    if set(convention.options()) <= set(option_fields(type(run.solver))):
        note += f"; the options {format_options(convention.options())} apply it"
    return [note]
