"""The checks on a scenario's sizes and places."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .. import limits
from ..checks import located
from ..errors import InputError, Overlap
from .array import Array
from .cluster import Cluster, find_contact
from .group import APART
from .overlap import find_overlap
from .waves.incident import Incident

_SAME_UNIT = "check that the wave and the lengths are in the same unit"


def group_name(arrays: Sequence[Array | Cluster], index: int) -> str:
    return f"{'array' if isinstance(arrays[index], Array) else 'cluster'} {index}"


def check_geometry(arrays: Sequence[Array | Cluster], wave: Incident) -> None:
    _check_sizes(arrays, wave)
    for j, i in combinations(range(len(arrays)), 2):
        if pair := _overlap(arrays[j], arrays[i]):
            m, q, centre = pair
            reason = "" if arrays[j].is_circle and arrays[i].is_circle else f": {APART}"
            raise Overlap(
                f"cylinder {m} of {group_name(arrays, j)} overlaps cylinder {q} of "
                f"{group_name(arrays, i)} near ({centre.real:.6g}, {centre.imag:.6g}); change "
                f"start, direction, spacing or radius{reason}"
            )
    for j, array in enumerate(arrays):
        for source in wave.singular_points[array.encloses(wave.singular_points, 1e-12)]:
            what = "a cylinder" if array.is_circle else "the circle that encloses a scatterer"
            raise Overlap(
                f"source = {source.tolist()}: lies inside {what} of {group_name(arrays, j)}"
            )


def _overlap(first: Array | Cluster, second: Array | Cluster) -> tuple[int, int, complex] | None:
    """An index on each, and the centre of the first's cylinder. Clusters come after arrays."""
    if isinstance(second, Array):
        assert isinstance(first, Array)
        if (pair := find_overlap(first, second)) is None:
            return None
        return *pair, first.row(0).start + pair[0] * first.row(0).step
    if isinstance(first, Cluster):
        radii = np.concatenate([np.broadcast_to(c.radii, c.count) for c in (first, second)])
        pair = find_contact(np.vstack([first.centres, second.centres]), radii)
        return pair and (pair[0], pair[1] - first.count, complex(*first.centres[pair[0]]))
    index, centres, radii = first.nearest(second.centres)
    touching = np.hypot(*(second.centres - centres).T) <= (radii + second.radii) * (1 + 1e-12)
    q = int(touching.argmax())
    return (int(index[q]), q, complex(*centres[q])) if touching[q] else None


def _check_sizes(arrays: Sequence[Array | Cluster], wave: Incident) -> None:
    k, places = abs(wave.k), []
    for j, array in enumerate(arrays):
        with located(group_name(arrays, j)):
            array.scatterer.check(wave.k)
        if isinstance(array, Cluster):
            for ka in (k * array.radii.min(), k * array.radii.max()):
                if not 1e-20 <= ka <= limits.LARGEST_KS / 2:
                    raise InputError(
                        f"cluster {j}: ka must be from 1e-20 to {limits.LARGEST_KS / 2:g}, and is "
                        f"{ka:.3g}; {_SAME_UNIT}"
                    )
            extremes = [*array.centres.argmin(axis=0), *array.centres.argmax(axis=0)]
            places += [(f"cluster {j}: centre", array.centres[i].tolist()) for i in extremes]
            continue
        places.append((f"array {j}: start", list(array.start)))
        if not limits.SMALLEST_KS <= k * array.spacing <= limits.LARGEST_KS:
            raise InputError(
                f"array {j}: k = {wave.k!r} and spacing = {array.spacing!r} give ks = "
                f"{k * array.spacing:.3g}; the limits are {limits.SMALLEST_KS:g} and "
                f"{limits.LARGEST_KS:g}; {_SAME_UNIT}"
            )
    places += [("source", place) for place in wave.singular_points.tolist()]
    places += [(f"the {wave.noun}'s place", place) for place in wave.landmarks.tolist()]
    for key, place in places:
        for origin, name, limit in (
            ((0, 0), "the origin", limits.PHASE_FROM_ORIGIN),
            (places[0][1], group_name(arrays, 0), limits.PHASE_BETWEEN_ARRAYS),
        ):
            if k * math.dist(place, origin) > limit:
                raise InputError(
                    f"{key} = {place}: k times its distance from {name} is above the limit of "
                    f"{limit:g}"
                )
