"""What a solver returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from dataclasses import field as dataclass_field
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.forces import forces
from ..analysis.guided import guided_wave_table, launched_waves
from ..analysis.near_field import Measure
from ..analysis.orders import order_table
from ..analysis.plane_waves import plane_wave_table
from ..analysis.power import Powers
from ..analysis.scattered import CALLBACKS, Estimated, ScatteredWaves
from ..errors import InputError, Unsupported
from ..numerics.casts import as_points, real_array
from ..numerics.types import Complex, Real
from ..problem.scenario import Scenario, require_lossless_host
from ..scatterers.material import without_rounding
from ..summary import summary_html, summary_text

if TYPE_CHECKING:
    import pandas as pd

    from ..numerics.periodic.stack import BlochWave, Stack
    from ..numerics.periodic.tail import Launched


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver found: the coefficients, and the fields and powers that follow from them.

    `solve` returns one, and a plugin makes one. Most solvers give only the first two arguments.
    Each argument is also an attribute. A solution stays right after Ctrl-C, and threads may share
    it.

    The arguments from `scattered` on are for a solver whose field is more than the sum over the
    cylinders that it returns.

    Args:
        scenario: The problem that was solved.
        coefficients: A complex vector for each array. Entry m multiplies the monopole H0(kr) about
            scatterer m. A solver that finds only the field gives None.
        error_estimate: The estimated absolute error of each coefficient, in the same layout; or
            None.
        multipoles: For real cylinders, a matrix for each array with a row for each scatterer.
            Column M + m multiplies H_m(kr) exp(imθ). It is None for points.
        diagnostics: Numbers by name. Each becomes a column of the runs table.
        notes: Remarks on the result, which go into the run's message.
        origin: What solved it, as figures show that. `solve` fills this in.
        scattered: A function from points of shape (count, 2) to the scattered field.
        pattern: A function from angles to the far field.
        bloch: Each semi-infinite stack with its Bloch waves.
        tails: A function from a count to that many multipoles of each array or more, less those
            Bloch waves.
        launched: A function that lists the guided modes which leave.
        absorbed: A function that gives the power that each array absorbs, and its error.
        measured: A function of `points` and `measure` that gives `measure(scenario, scattered,
            points)`, with one error for each point. It is needed if `scattered` is a sum of
            multipoles, which fails near a shape. Without it, `scattered` must hold up to every
            outline, and inside a fluid shape.
        arriving: A function for `gradient`. For an order M it gives the coefficients of J_m(kr)
            exp(imθ) in the scattered field that reaches each cylinder, in the shape (all cylinders,
            2M + 1), and their errors.
        seconds: The solver's time limit, which `power` shares among its steps.
    """

    scenario: Scenario = dataclass_field(repr=False)
    coefficients: Sequence[Complex]
    error_estimate: Sequence[Real] | None = None
    _: KW_ONLY
    multipoles: Sequence[Complex] | None = dataclass_field(default=None, repr=False)
    diagnostics: Mapping[str, float] = dataclass_field(default_factory=dict)
    notes: Sequence[str] = ()
    origin: str = ""
    scattered: Callable[[Real], Estimated] | None = dataclass_field(default=None, repr=False)
    pattern: Callable[[Real], Estimated] | None = dataclass_field(default=None, repr=False)
    bloch: "Sequence[tuple[Stack, Sequence[BlochWave]]]" = dataclass_field(default=(), repr=False)
    tails: Callable[[int], Sequence[Complex]] | None = dataclass_field(default=None, repr=False)
    launched: "Callable[[], Sequence[Launched]] | None" = dataclass_field(default=None, repr=False)
    absorbed: Callable[[], tuple[Real, Real]] | None = dataclass_field(default=None, repr=False)
    measured: Callable[[Real, Measure], tuple[Complex, Real]] | None = dataclass_field(
        default=None, repr=False
    )
    arriving: Callable[[int], tuple[Complex, Real]] | None = dataclass_field(
        default=None, repr=False
    )
    seconds: float | None = dataclass_field(default=None, repr=False)

    @overload
    def field(self, points: ArrayLike, *, with_error: Literal[False] = False) -> Complex: ...
    @overload
    def field(self, points: ArrayLike, *, with_error: Literal[True]) -> tuple[Complex, Real]: ...
    def field(self, points: ArrayLike, *, with_error: bool = False) -> Estimated:
        """Evaluate the total field, which is the incident wave plus the scattered one.

        Args:
            points: The points (x, y) in the shape (..., 2), or the complex numbers x + iy.
            with_error: Whether to return the solver's estimate of the absolute error too. That is
                NaN if the solver has none.

        Returns:
            A complex value for each point; or with `with_error`, the values and their errors. The
            field is 0 inside any material but a fluid, infinite at a line source, and NaN within
            the radius of a given T-matrix.

        Example:
            >>> value, error = sb.solve("wedge").field([0.5, 0.2], with_error=True)
            >>> print(value.round(4), error < 1e-9)
            (0.1701-0.9535j) True
        """
        places = as_points(points)
        total, error = waves_of(self).total_field(places.reshape(-1, 2), with_error)
        shape = places.shape[:-1]
        return (total.reshape(shape), error.reshape(shape)) if with_error else total.reshape(shape)

    @overload
    def far_field(self, angles: ArrayLike, *, with_error: Literal[False] = False) -> Complex: ...
    @overload
    def far_field(
        self, angles: ArrayLike, *, with_error: Literal[True]
    ) -> tuple[Complex, Real]: ...
    def far_field(self, angles: ArrayLike, *, with_error: bool = False) -> Estimated:
        """Evaluate the far field g(θ), the pattern of the wave that spreads from the tips.

        Far from the origin, the scattered field is the `plane_waves` plus g(θ) √(2/πkr) exp(i(kr -
        π/4)). A solver that cuts the arrays off gives its own finite sum.

        Args:
            angles: The directions θ, in radians anticlockwise from +x.
            with_error: As for `field`.

        Returns:
            A complex value for each angle. It is infinite on the edge of a plane wave's sector.
        """
        given = real_array("angles", angles)
        if not np.isfinite(given).all():
            raise InputError("angles must be finite")
        values, error = waves_of(self).far_field(given.ravel())
        values, error = values.reshape(given.shape), error.reshape(given.shape)
        return (values, error) if with_error else values

    @overload
    def forces(self, *, with_error: Literal[False] = False) -> list[Complex]: ...
    @overload
    def forces(self, *, with_error: Literal[True]) -> tuple[list[Complex], list[Real]]: ...
    def forces(self, *, with_error: bool = False) -> Any:
        """Compute the force -∮ Φ n ds on each scatterer, where Φ is the total field.

        For a wave of amplitude 1 this is a length, and the study of columns in the manual turns it
        into newtons. Points and given T-matrices have no force.

        Args:
            with_error: As for `field`.

        Returns:
            For each array, the complex x and y parts in the shape (size, 2).
        """
        found = forces(waves_of(self), with_error)
        return found if with_error else found[0]

    def plane_waves(self) -> "pd.DataFrame":
        """List the plane waves that semi-infinite arrays send out.

        Returns:
            A DataFrame with a row for each wave. It has the `direction` of travel, the `amplitude`
            at the origin, and the sector that the wave fills, anticlockwise from `sector_from` to
            `sector_to`. Angles are in radians. It is empty for a solver that cuts the arrays off.
        """
        require_lossless_host(self.scenario, "no plane wave reaches far away")
        return plane_wave_table(self.bloch)

    def orders(self) -> "pd.DataFrame":
        """List the diffraction orders into which infinite rows split a plane wave.

        Order m has 2πm/s more wavenumber along array 0 than the incident wave, where s is the
        spacing. This needs the solver "exact" or "converged".

        Returns:
            A DataFrame with a row for each `side`, "reflected" or "transmitted", and each `order`
            that propagates. It has the `direction` of travel in radians, the `amplitude` at the
            origin, the `fraction` of the incident power, and an `error` that holds for both. The
            transmitted order 0 includes the incident wave.

        Example:
            >>> orders = sb.solve("hard-line", "exact").orders()
            >>> print(orders.fraction.sum().round(9))
            1.0
        """
        return order_table(waves_of(self))

    def guided_waves(self) -> "pd.DataFrame":
        """List the guided waves that leave along the semi-infinite arrays.

        Far out, the monopole of scatterer q holds amplitude exp(i phase q), and its multipoles of
        order 1 hold `dipole` times the same.

        Returns:
            A DataFrame with a row for each mode and `array`. It has the `phase` in radians, the
            `amplitude`, the `dipole`, their `error`, and the `power` launched into the whole mode.
            If the mode decays, that power is what it alone leaves in the scatterers from index 0
            on, and it falls by e over each `length`.
        """
        return guided_wave_table(launched_waves(waves_of(self)))

    def power(self) -> "pd.DataFrame":
        """Find where the power goes.

        The unit of power is what a plane wave of amplitude 1 carries across unit width. Under a
        plane wave the powers are those that are scattered and absorbed, which are the cross
        sections of a finite structure.

        Returns:
            A DataFrame with a row for each `channel`: "guided" for each `array` and `mode`,
            "radiated" and "absorbed". It has the `power`, its `error`, and its `fraction` of what
            comes in, if that is finite.

        Example:
            >>> table = sb.solve("row-end", tol=1e-5).power()
            >>> print(dict(zip(table.channel, table.fraction.round(3).tolist())))
            {'guided': 0.096, 'radiated': 0.904, 'absorbed': 0.0}
        """
        return Powers.of(waves_of(self)).table

    @overload
    def insertion_loss(self, points: ArrayLike, *, with_error: Literal[False] = False) -> Real: ...
    @overload
    def insertion_loss(
        self, points: ArrayLike, *, with_error: Literal[True]
    ) -> tuple[Real, Real]: ...
    def insertion_loss(
        self, points: ArrayLike, *, with_error: bool = False
    ) -> Real | tuple[Real, Real]:
        """Compute how much the scatterers lower the level at some points.

        The loss is 20 log10 of the incident field's modulus over the total field's, so it is
        positive in a shadow.

        Args:
            points, with_error: As for `field`.

        Returns:
            The loss in dB at each point.
        """
        wave = self.scenario.incident
        if wave.kind == "guided":
            raise Unsupported(
                "a guided wave has no free field to measure an insertion loss against"
            )
        total, error = self.field(points, with_error=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            loss = 20 * np.log10(np.abs(wave.field(points)) / np.abs(total))
            # Once the field may be 0, the loss may be anything above its value.
            doubt = -20 * np.log10(np.maximum(1 - error / np.abs(total), 0))
        return (loss, doubt) if with_error else loss

    def _repr_html_(self) -> str:
        return summary_html(*self._summary())

    def __repr__(self) -> str:
        return summary_text(*self._summary())

    def _summary(self) -> tuple[str, dict[str, Any]]:
        facts: dict[str, Any] = {
            "Coefficients": ", ".join(str(len(c)) for c in self.coefficients or ()) or "none"
        }
        if self.origin:
            facts["Solver"] = self.origin
        if self.multipoles:
            facts["Multipoles"] = f"up to order {self.multipoles[0].shape[1] // 2}"
        if self.coefficients:
            facts["At the tips"] = ", ".join(
                f"{without_rounding(c[0]):.6g}" for c in self.coefficients[:4]
            )
        if self.error_estimate:
            facts["Estimated error"] = f"{max(part.max() for part in self.error_estimate):.0e}"
        facts |= {name: f"{value:.6g}" for name, value in self.diagnostics.items()}
        if self.notes:
            facts["Notes"] = "; ".join(self.notes)
        return f"Solution of {self.scenario.title or self.scenario.name}", facts


def waves_of(solution: Solution) -> ScatteredWaves:
    """The solution as the one object that `analysis` works on."""
    return ScatteredWaves(
        solution.scenario,
        solution.coefficients,
        solution.multipoles,
        solution.error_estimate,
        solution.bloch,
        seconds=solution.seconds,
        **{name: getattr(solution, name) for name in CALLBACKS},
    )
