"""The field of rows of monopoles on other rows, with no matrix stored."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from scipy import fft

from .contour import Cone, Nodes
from .exponential_sums import DecayingSum, FourierSum
from .hankel import hankel0_apart, hankel_matrix
from .partition import Block, equal_steps, partition
from .row import Row
from .types import Complex, Real


def _slice(indices: range) -> slice:
    return slice(indices.start, indices.stop if indices.stop >= 0 else None, indices.step)


class _Transform:
    """Carries part of a row to and from the nodes of all the blocks that use that part.

    `kind` is "segment" or "legs" for the parts of a contour, or the length of a plain FFT.
    """

    def __init__(self, indices: range, kind: str | int) -> None:
        self.where, self.count, self.kind = _slice(indices), len(indices), kind
        self.size = kind if isinstance(kind, int) else 0
        self._phases: list[np.ndarray] = []

    def add(self, phases: np.ndarray) -> slice:
        self._phases.append(phases)
        self.size += len(phases)
        return slice(self.size - len(phases), self.size)

    def prepare(self) -> None:
        if not isinstance(self.kind, int):
            phases = np.concatenate(self._phases)
            self._phases.clear()
            self._sum = (
                FourierSum(phases, self.count)
                if self.kind == "segment"
                else DecayingSum(1j * phases, self.count)
            )

    def analyse(self, charges: Complex) -> Complex:
        if isinstance(self.kind, int):
            return np.asarray(fft.fft(charges[self.where], self.kind))
        return self._sum.analyse(charges[self.where])

    def synthesise(self, strengths: Complex) -> Complex:
        if isinstance(self.kind, int):
            return np.asarray(fft.ifft(strengths, overwrite_x=True)[: self.count])
        return self._sum.synthesise(strengths)


_Link = tuple[slice, _Transform, slice, Complex]


class Coupling:
    """y_j[m] = Σ_l Σ_q H0(k |targets[j][m] - sources[l][q]|) x_l[q], in O(N log N).

    `pairs` lists the (j, l) to include; the default is all. A row may be its own source, and a
    point then does not act on itself. Otherwise no target may coincide with a source. Each row is
    transformed once for all its pairs. The relative error is about 1e-13 + 1e-16 k length.

    Call the object with every x_l to get every y_j. For a block Gauss-Seidel sweep, `load`
    sources and `collect` targets one at a time.
    """

    def __init__(
        self,
        k: float,
        targets: Sequence[Row],
        sources: Sequence[Row],
        pairs: Iterable[tuple[int, int]] | None = None,
    ) -> None:
        self._k, self._targets, self._sources = k, targets, sources
        self._inward: list[dict[object, _Transform]] = [{} for _ in targets]
        self._outward: list[dict[object, _Transform]] = [{} for _ in sources]
        self._links: dict[_Transform, list[_Link]] = {}
        self._dense: list[list[tuple[slice, int, slice, Complex]]] = [[] for _ in targets]
        self._charges: dict[int, Complex] = {}
        self._spectra: dict[_Transform, Complex] = {}
        everything = product(range(len(targets)), range(len(sources)))
        for target, source in everything if pairs is None else pairs:
            for block in partition(k, targets[target], sources[source]):
                self._add(target, source, block)
        for transforms in (*self._inward, *self._outward):
            for transform in transforms.values():
                transform.prepare()

    @staticmethod
    def memory(k: float, targets: Sequence[Row], sources: Sequence[Row]) -> int:
        """Roughly the bytes that the coupling of all these pairs takes, without building it."""
        total = 0.0
        for target, source in product(targets, sources):
            points = target.count + source.count
            if equal_steps(target, source):
                total += 32 * points
            else:
                nodes = k * (target.length + source.length + abs(target.start - source.start)) / 2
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
        """Set the charges of one source row."""
        values = self._charges[source] = np.asarray(charges, dtype=complex)
        if values.shape != (self._sources[source].count,):
            raise ValueError(f"source row {source} needs {self._sources[source].count} charges")
        for transform in self._outward[source].values():
            self._spectra[transform] = transform.analyse(values)

    def collect(self, target: int) -> Complex:
        """The field on one target row of the charges last loaded."""
        field = np.zeros(self._targets[target].count, dtype=complex)
        for rows, source, columns, matrix in self._dense[target]:
            field[rows] += matrix @ self._charges[source][columns]
        for transform in self._inward[target].values():
            strengths = np.zeros(transform.size, dtype=complex)
            for here, origin, there, weights in self._links[transform]:
                strengths[here] += weights * self._spectra[origin][there]
            field[transform.where] += transform.synthesise(strengths)
        return field

    def _add(self, target: int, source: int, block: Block) -> None:
        rows = self._targets[target].part(block.targets)
        columns = self._sources[source].part(block.sources)

        def link(kind: str | int, nodes: Nodes | Complex) -> None:
            to, origin = (
                transforms.setdefault((indices, kind), _Transform(indices, kind))
                for transforms, indices in (
                    (self._inward[target], block.targets),
                    (self._outward[source], block.sources),
                )
            )
            self._links.setdefault(to, []).append(
                (
                    to.add(nodes.target_phases),
                    origin,
                    origin.add(nodes.source_phases),
                    nodes.weights,
                )
                if isinstance(nodes, Nodes)
                else (slice(None), origin, slice(None), nodes)
            )

        if block.method == "dense":
            matrix = hankel_matrix(self._k, rows.points(), columns.points())
            self._dense[target].append(
                (_slice(block.targets), source, _slice(block.sources), matrix)
            )
        elif block.method == "toeplitz":
            spectrum = _toeplitz_spectrum(self._k, rows, columns)
            link(len(spectrum), spectrum)
        else:
            cone = Cone.between(self._k, rows, columns)
            link("legs", cone.legs())
            segment = cone.segment()
            # FourierSum counts powers from the middle of the row.
            segment.weights[:] *= np.exp(1j * (rows.count // 2) * segment.target_phases)
            segment.weights[:] *= np.exp(1j * (columns.count // 2) * segment.source_phases)
            link("segment", segment)


def _toeplitz_spectrum(k: float, target: Row, source: Row) -> Complex:
    """The FFT of the circulant that holds the matrix between two rows of equal step."""
    lags = np.arange(1 - source.count, target.count)
    column = np.zeros(fft.next_fast_len(len(lags)), dtype=complex)
    column[lags] = hankel0_apart(k * np.abs(target.start - source.start + lags * target.step))
    return np.asarray(fft.fft(column, overwrite_x=True))
