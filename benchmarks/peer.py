"""Times acoustotreams on hard cylinders. It reads the task as JSON, and imports nothing of ours."""

import json
import sys
import time

import acoustotreams
import numpy as np


def main() -> None:
    task = json.load(sys.stdin)
    k, order, angle = task["k"], task["order"], task["angle"]
    places = np.pad(task["centres"], [(0, 0), (0, 1)])
    host, hard = acoustotreams.AcousticMaterial(), acoustotreams.AcousticMaterial(np.inf, 0, 0)
    start = time.perf_counter()
    one = acoustotreams.AcousticTMatrixC.cylinder(0, order, k, [task["radius"]], [hard, host])
    cluster = acoustotreams.AcousticTMatrixC.cluster([one] * len(places), places)
    heading = [-k * np.cos(angle), -k * np.sin(angle), 0]
    wave = acoustotreams.plane_wave_scalar(heading, k0=k, material=host)
    # Solving for this one wave is quicker than its own solve, which finds the whole T-matrix.
    alone = np.asarray(cluster @ wave.expand(cluster.basis))
    values = np.linalg.solve(np.asarray(cluster.interaction()), alone)
    seconds = time.perf_counter() - start
    monopoles = values.reshape(len(places), -1)[:, order]
    print(json.dumps({"seconds": seconds, "monopoles": [[a.real, a.imag] for a in monopoles]}))


if __name__ == "__main__":
    main()
