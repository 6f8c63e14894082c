"""Bounds on input, far above real use. Past them a request is refused before any work."""

FILE_BYTES = 1_000_000
#: Enough for two arrays at n = 1,000,000. It applies to the unpacked size too.
DATA_BYTES = 300_000_000
#: A file of optical constants, which a sweep reads at every point.
OPTICAL_BYTES = 20_000_000
EXPRESSION_LENGTH = 500
EXPRESSION_DEPTH = 30
ARRAYS = 200
CYLINDERS = 100_000_000
CLUSTER = 100_000
#: The highest multipole that is chosen automatically.
ORDER = 60
CORNERS, LAYERS = 32, 10
#: k times the radius that encloses a shape. The largest needs all the orders there are.
SMALLEST_KR, LARGEST_KR = 1e-8, 30.0
SMALLEST_KS, LARGEST_KS = 1e-8, 1000.0
SMALLEST_RADIUS_IN_SPACINGS = 1e-12
#: k times the distance from the origin, and between arrays. Phases lose 1e-16 times this.
PHASE_FROM_ORIGIN, PHASE_BETWEEN_ARRAYS = 1e9, 1e7
#: In an absorbing host a plane wave may grow by exp(this), which floating point still holds.
GROWTH = 650.0
#: The solves that make up one pulse, and the hours that they may take on one core.
PULSE, PULSE_HOURS = 30_000, 2
#: With fewer cycles, more than 5e-8 of a pulse lies at negative frequencies.
FEWEST_CYCLES, MOST_CYCLES = 2, 1_000_000
#: A host may change a pulse by exp(this) before it meets anything. The path adds as much again.
PULSE_GROWTH = 20.0
RUNS = 100_000
MAP_SIDE = 4000
