"""Brings what an earlier format stored up to the present one, as it is read."""

from typing import Any

FORMAT_VERSION = 4
_STUDY: dict[str, Any] = {"labels": {}, "degrees": [], "values": {}} | dict.fromkeys(
    (
        *("far_field", "probes", "coefficient", "guided", "modes", "lattice"),
        *("insertion_loss", "force", "power", "transmission"),
    )
)
_PLOT = {"x_marks": {}, "slopes": [], "panels": False, "across": ""}


def migrated_manifest(manifest: dict[str, Any]) -> dict[str, Any]:
    """Whatever key it lacks gets the value that means what its absence did."""
    studies = {
        name: _STUDY | study | {"plot": [_PLOT | plot for plot in study.get("plot", [])]}
        for name, study in manifest["suite"].get("studies", {}).items()
    }
    suite = manifest["suite"] | {"studies": studies}
    return manifest | {
        "format_version": FORMAT_VERSION,
        "suite": suite,
        "markers": manifest.get("markers", {}),
        "indices": manifest.get("indices", {}),
        "waves": manifest.get("waves", {}),
        "calls": manifest.get("calls", {}),
    }


def migrated_row(row: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew point scatterers only, and could vary only k and the angle.

    It goes by the row, since a folder is of both formats while a command is writing to it.
    """
    if "varied" in row:
        return row
    varied = [name for name in row["swept"].split(",") if name in ("k", "angle")]
    return row | {"truth_model": "points", "varied": ",".join(varied)}
