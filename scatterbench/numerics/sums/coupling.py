"""The field of rows of multipoles on other rows, with no matrix stored."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from scipy import fft

from ..types import Complex, Real
from ..waves.hankel import as_complex, chunks, outgoing_waves
from ..waves.multipoles import powers, translate
from .contour import Cone, Nodes
from .exponential_sums import DecayingSum, FourierSum
from .partition import Block, LogSize, equal_steps, partition
from .row import Row

# The entries of one temporary, such that a few of them fit in the second-level cache.
IN_CACHE = 8192


def _slice(indices: range) -> slice:
    return slice(indices.start, indices.stop if indices.stop >= 0 else None, indices.step)


class _Transform:
    """Carries part of a row to and from the nodes of all the blocks that use that part.

    `kind` is "segment" or "legs" for the parts of a contour, or the length of a plain FFT.
    """

    def __init__(self, indices: range, kind: str | int, order: int) -> None:
        self.where, self.count, self.kind = _slice(indices), len(indices), kind
        self.size, self._order = kind if isinstance(kind, int) else 0, order
        self._phases: list[np.ndarray] = []
        self._angles: list[np.ndarray] = []

    def add(self, phases: np.ndarray, angles: np.ndarray) -> slice:
        self._phases.append(phases)
        self._angles += [angles] if self._order else []
        self.size += len(phases)
        return slice(self.size - len(phases), self.size)

    def prepare(self, accuracy: float) -> None:
        if not isinstance(self.kind, int):
            phases = np.concatenate(self._phases)
            self._sum = (
                FourierSum(phases, self.count, 2 * self._order + 1, accuracy)
                if self.kind == "segment"
                else DecayingSum(1j * phases, self.count)
            )
            if self._order:
                self._factors = powers(
                    -1j * np.exp(1j * np.concatenate(self._angles)), self._order
                ).T
            self._phases, self._angles = [], []

    def zeros(self) -> Complex:
        """A contour's nodes carry plane waves, whereas an FFT's carry every order."""
        is_wide = self._order and isinstance(self.kind, int)
        return np.zeros((2 * self._order + 1, self.size) if is_wide else self.size, dtype=complex)

    def analyse(self, charges: Complex) -> Complex:
        if isinstance(self.kind, int):
            return np.asarray(fft.fft(charges[..., self.where], self.kind))
        values = self._sum.analyse(charges[..., self.where])
        return np.einsum("mj,mj->j", values, self._factors) if self._order else values

    def synthesise(self, strengths: Complex) -> Complex:
        if isinstance(self.kind, int):
            return np.asarray(fft.ifft(strengths, overwrite_x=True)[..., : self.count])
        return self._sum.synthesise(self._factors[::-1] * strengths if self._order else strengths)


_Link = tuple[slice, _Transform, slice, Complex]


class Coupling:
    """The field that rows of cylinders send to other rows, in O(N log N) time.

    For monopoles it is y_j[m] = Σ_l Σ_q H0(kr) x_l[q], where r is the distance from point q of
    source l to point m of target j. Call the object with every x_l to get every y_j. For a block
    Gauss-Seidel sweep, `load` sources and `collect` targets one at a time.

    Each row is transformed once for all its pairs. The relative error is about 1e-13, plus 1e-16
    times k times the rows' length. In an absorbing host a product costs O(N²), with a small factor.

    Args:
        k: The wavenumber.
        targets, sources: Lists of `Row`. A row may be its own source, and a point then does not act
            on itself. Otherwise no target may coincide with a source.
        pairs: The pairs (j, l) to include; all by default.
        order: Above 0, x holds multipoles and y local coefficients, each in the shape (count, 2
            order + 1).
        radius: With an order, the radius of the largest cylinder. The error is relative to the size
            of each order on such a cylinder.
        accuracy: A further relative error to accept for the sake of speed.
        log_size: In an absorbing host, a function from points x + iy to the logarithm of the waves'
            size there. The error is then relative to that size, and not to the largest charge.

    Example:
        >>> wedge = sb.load_scenario("wedge")
        >>> target, source = (array.row(999) for array in wedge.arrays)
        >>> (fast,) = numerics.Coupling(wedge.k, [target], [source])([np.ones(1000)])
        >>> direct = numerics.hankel_matrix(wedge.k, target.points(), source.points()).sum(axis=1)
        >>> print(abs(fast - direct).max() < 1e-11)
        True
    """

    def __init__(
        self,
        k: complex,
        targets: Sequence[Row],
        sources: Sequence[Row],
        pairs: Iterable[tuple[int, int]] | None = None,
        order: int = 0,
        radius: float = 0.0,
        accuracy: float = 0.0,
        log_size: LogSize | None = None,
    ) -> None:
        if order and not radius > 0:
            raise ValueError("multipoles need the radius of their cylinders")
        self._order, self._spread = order, 2 * abs(k) * radius if order else 0.0
        self._k, self._targets, self._sources = k, targets, sources
        self._inward: list[dict[object, _Transform]] = [{} for _ in targets]
        self._outward: list[dict[object, _Transform]] = [{} for _ in sources]
        self._links: dict[_Transform, list[_Link]] = {}
        self._dense: list[list[tuple[slice, int, slice, Complex]]] = [[] for _ in targets]
        self._charges: dict[int, Complex] = {}
        self._spectra: dict[_Transform, Complex] = {}
        everything = product(range(len(targets)), range(len(sources)))
        for target, source in everything if pairs is None else pairs:
            for block in partition(k, targets[target], sources[source], self._spread, log_size):
                self._add(target, source, block)
        for transforms in (*self._inward, *self._outward):
            for transform in transforms.values():
                transform.prepare(accuracy)

    @staticmethod
    def memory(k: complex, targets: Sequence[Row], sources: Sequence[Row]) -> int:
        """Roughly the bytes that the coupling of all these pairs takes, without building it."""
        total = 0.0
        for target, source in product(targets, sources):
            points = target.count + source.count
            if equal_steps(target, source):
                total += 32 * points
            else:
                span = target.length + source.length + abs(target.start - source.start)
                nodes = abs(k) * span / 2
                # Without a non-uniform FFT, each node has two tables of powers on each row.
                nodes *= math.sqrt(points) / 2 if k.imag else 1
                # Rows that run side by side keep a band of the matrix.
                turn = target.step / source.step
                band = 1500 * points if abs(turn.imag) < 0.02 * turn.real else 0
                total += min(100 * nodes + 50 * points + band, 100 * target.count * source.count)
        return int(total)

    def __call__(self, charges: Sequence[Complex]) -> list[Complex]:
        for source, values in enumerate(charges):
            self.load(source, values)
        return [self.collect(target) for target in range(len(self._targets))]

    def load(self, source: int, charges: Complex | Real) -> None:
        """Set the charges of one source row.

        Args:
            source: The row's number among the sources.
            charges: Its monopoles, or its multipoles.
        """
        values, count = np.asarray(charges, dtype=complex), self._sources[source].count
        if values.shape != ((count, 2 * self._order + 1) if self._order else (count,)):
            raise ValueError(f"source row {source} needs {count} charges")
        self._charges[source], values = values, np.ascontiguousarray(values.T)
        for transform in self._outward[source].values():
            self._spectra[transform] = transform.analyse(values)

    def collect(self, target: int) -> Complex:
        """Sum the field that the charges last loaded send to one target row.

        Args:
            target: The row's number among the targets.

        Returns:
            The field at its points, or its local coefficients.
        """
        count, width = self._targets[target].count, 2 * self._order + 1
        field = np.zeros((width, count) if self._order else count, dtype=complex)
        for rows, source, columns, waves in self._dense[target]:
            charges = self._charges[source][columns]
            field[..., rows] += translate(waves, charges).T if self._order else waves[0] @ charges
        for transform in self._inward[target].values():
            strengths = transform.zeros()
            for here, origin, there, weights in self._links[transform]:
                if strengths.ndim == 1:
                    strengths[here] += weights * self._spectra[origin][there]
                else:
                    _add_translated(strengths[::-1], weights, self._spectra[origin])
            field[..., transform.where] += transform.synthesise(strengths)
        return field.T

    def _add(self, target: int, source: int, block: Block) -> None:
        rows = self._targets[target].part(block.targets)
        columns = self._sources[source].part(block.sources)

        def link(kind: str | int, nodes: Nodes | Complex) -> None:
            to, origin = (
                transforms.setdefault((indices, kind), _Transform(indices, kind, self._order))
                for transforms, indices in (
                    (self._inward[target], block.targets),
                    (self._outward[source], block.sources),
                )
            )
            self._links.setdefault(to, []).append(
                (
                    to.add(nodes.target_phases, nodes.angles),
                    origin,
                    origin.add(nodes.source_phases, nodes.angles),
                    nodes.weights,
                )
                if isinstance(nodes, Nodes)
                else (slice(None), origin, slice(None), nodes)
            )

        if block.method == "dense":
            offsets = as_complex(rows.points())[:, None] - as_complex(columns.points())
            matrix = outgoing_waves(self._k, offsets, 2 * self._order)
            if rows.count > columns.count:
                # In memory the targets come first, or `translate` would copy it each time.
                matrix = matrix.swapaxes(0, 1).copy().swapaxes(0, 1)
            self._dense[target].append(
                (_slice(block.targets), source, _slice(block.sources), matrix)
            )
        elif block.method == "toeplitz":
            spectrum = _toeplitz_spectrum(self._k, rows, columns, 2 * self._order)
            link(spectrum.shape[1], spectrum if self._order else spectrum[0])
        else:
            cone = Cone.between(self._k, rows, columns, self._spread)
            link("legs", cone.legs())
            segment = cone.segment()
            if self._k.imag:
                link("legs", segment)  # Its phases are complex too.
                return
            # FourierSum counts powers from the middle of the row.
            segment.weights[:] *= np.exp(1j * (rows.count // 2) * segment.target_phases)
            segment.weights[:] *= np.exp(1j * (columns.count // 2) * segment.source_phases)
            link("segment", segment)


def _add_translated(local: Complex, waves: Complex, multipoles: Complex) -> None:
    """local[n] += Σ_m waves[m + n] multipoles[m] at each frequency, in parts that stay in cache."""
    width = len(multipoles)
    for part in chunks(local.shape[1], width, IN_CACHE):
        own, total = waves[:, part].copy(), local[:, part].copy()
        term = np.empty_like(total)
        for m, spectrum in enumerate(multipoles[:, part]):
            total += np.multiply(own[m : m + width], spectrum, out=term)
        local[:, part] = total


def _toeplitz_spectrum(k: complex, target: Row, source: Row, order: int) -> Complex:
    """The FFT of the circulant that holds the matrix between two rows of equal step."""
    lags = np.arange(1 - source.count, target.count)
    column = np.zeros((2 * order + 1, fft.next_fast_len(len(lags))), dtype=complex)
    column[:, lags] = outgoing_waves(k, target.start - source.start + lags * target.step, order)
    return np.asarray(fft.fft(column, overwrite_x=True))
