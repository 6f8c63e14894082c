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
    """Monopole coefficients, one vector for each array; or None from a solver of the field alone.

    `error_estimate` has the same layout. `multipoles` has a matrix for each array, whose column
    M + m multiplies H_m(kr) exp(imθ). Each of the `diagnostics` becomes a column of the runs table,
    and `notes` go into the run's message.

    A solver whose field is more than the sum over these cylinders gives it by six keywords.
    `scattered` maps points of shape (count, 2) to the scattered field, and `pattern` maps angles to
    the far field. `bloch` lists each semi-infinite stack with its Bloch waves. `tails(count)` gives
    that many multipoles of each array or more, less those waves. `launched()` lists the guided
    modes that leave, and `absorbed()` gives the power that each array absorbs, with its error.

    If `scattered` is a sum of multipoles, it fails near a shape. The solver then gives `measured`
    too: `measured(points, measure)` is `measure(scenario, scattered, points)`, with one error for
    each point. Without it, `scattered` must hold up to every outline, and inside a fluid shape.

    For `gradient`, `arriving(order)` gives the coefficients of J_m(kr) exp(imθ) in the scattered
    field that reaches each cylinder, in the shape (all cylinders, 2 order + 1), and their errors.

    A solver that has a time limit gives it as `seconds`, which `power` shares among its questions.
    """

    scenario: Scenario = dataclass_field(repr=False)
    coefficients: Sequence[Complex]
    error_estimate: Sequence[Real] | None = None
    _: KW_ONLY
    multipoles: Sequence[Complex] | None = dataclass_field(default=None, repr=False)
    diagnostics: Mapping[str, float] = dataclass_field(default_factory=dict)
    notes: Sequence[str] = ()
    #: What solved it, for figures. `solve` fills this in.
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
        """The total field at points of shape (..., 2), or x + iy.

        It is 0 inside any material but a fluid, and NaN within the radius of a given T-matrix.
        `with_error` adds the solver's estimate of the error, which is NaN if it has none.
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
        """g(θ): far away, the scattered field is `plane_waves` and g √(2/πkr) exp(i(kr - π/4))."""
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
        """-∮ Φ n ds on each scatterer: for each array, its x and y parts in the shape (size, 2)."""
        found = forces(waves_of(self), with_error)
        return found if with_error else found[0]

    def plane_waves(self) -> "pd.DataFrame":
        """The scattered plane waves: the `direction` of travel, the `amplitude` at the origin, and
        the sector that each fills, anticlockwise from `sector_from` to `sector_to`."""
        require_lossless_host(self.scenario, "no plane wave reaches far away")
        return plane_wave_table(self.bloch)

    def orders(self) -> "pd.DataFrame":
        """What infinite rows make of a plane wave: a row for each `side`, "reflected" or
        "transmitted", and each diffraction `order` that propagates.

        The order m has 2πm/s more wavenumber along array 0 than the incident wave. It travels in
        `direction`, has `amplitude` at the origin, and carries `fraction` of the incident power.
        The transmitted order 0 includes the incident wave. `error` holds for both of those values.
        """
        return order_table(waves_of(self))

    def guided_waves(self) -> "pd.DataFrame":
        """For each mode, the monopoles far out on `array` hold `amplitude` exp(i `phase` q).

        `power` is what is launched into the whole mode. If the mode decays, that is what it alone
        leaves in the scatterers from index 0 on, and it falls by e over each `length`.
        """
        return guided_wave_table(launched_waves(waves_of(self)))

    def power(self) -> "pd.DataFrame":
        """The `power` in each `channel`: "guided" by each `array` and `mode`, "radiated" and
        "absorbed". `fraction` is of what comes in, if that is finite, and `error` is in the power.

        A plane wave of amplitude 1 carries 1 across unit width. Under one, the powers are those
        that are scattered and absorbed: the cross sections, if the structure is finite.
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
        """20 log10 of the incident field's modulus over the total field's: positive in a shadow."""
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
