"""The Wiener-Hopf factors of one row of points: its `kernel` K, and the `factorisation` of K."""
