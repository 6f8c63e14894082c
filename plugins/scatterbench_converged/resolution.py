"""How finely the scatterers are described. Beside the window, this is what the search refines."""

from dataclasses import dataclass

# No factorisation is rougher than the first of these. Below the second, rounding is larger.
ROUGHEST, FINEST = 1e-5, 1e-14
# Each step in the resolution makes the factorisation at least this much more accurate.
ACCURACY_STEP = 20.0
# At the finest accuracy a step changes it only by this factor, which still moves every node.
LAST_STEP = 1.25


@dataclass(frozen=True)
class Resolution:
    """The highest order of the multipoles, which is None for points; and the accuracy to which each
    stack is factorised."""

    order: int | None
    accuracy: float

    def at_least(self, other: "Resolution") -> "Resolution":
        """The higher of the two orders, with the finer of the two accuracies."""
        order = None if self.order is None else max(self.order, other.order or 0)
        return Resolution(order, min(self.accuracy, other.accuracy))

    def finer(self, orders: int, enough: float = 1.0) -> "Resolution":
        """The next resolution: so many `orders` higher, and at least as accurate as `enough`."""
        accuracy = max(min(self.accuracy / ACCURACY_STEP, enough), FINEST)
        order = None if self.order is None else self.order + orders
        return Resolution(order, min(accuracy, self.accuracy / LAST_STEP))
