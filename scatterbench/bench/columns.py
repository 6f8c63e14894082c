"""The fixed columns of the runs table."""

#: In order, with their Arrow types.
RUN_COLUMNS = {
    "scenario": "string",
    "solver": "string",
    "options": "string",
    "n": "int64",
    "status": "string",
    "message": "string",
    "reference": "string",
    "truth_model": "string",
    "max_error": "double",
    "relative_error": "double",
    "rms_error": "double",
    "tip_error": "double",
    "end_error": "double",
    "multipole_error": "double",
    "seconds": "double",
    "peak_memory_mb": "double",
    "reference_uncertainty": "double",
    "reference_note": "string",
    "model_error": "double",
    "relative_model_error": "double",
    "truncation_error": "double",
    "compared_with": "string",
    "max_difference": "double",
    "seconds_spread": "double",
    "repeats": "int64",
    "threads": "int64",
    "jobs": "int64",
    "timing": "string",
    "k": "double",
    "angle": "double",
    "ks": "double",
    "ka": "double",
    "study": "string",
    "swept": "string",
    "varied": "string",
    "case": "string",
    "run": "string",
    "sources": "string",
}


def own_column(name: str, prefix: str) -> str:
    """The column for a solver's option or diagnostic, kept clear of the fixed ones."""
    return f"{prefix}_{name}" if name in RUN_COLUMNS else name
