"""One MPI rank of DISROPT's consensus on a ring, with a vector the size of the floor's."""

import json
import time

import numpy as np
import psutil
from disropt.agents import Agent
from disropt.algorithms import Consensus
from mpi4py import MPI

from benchmarks.floor import VECTOR
from benchmarks.meters import mean_pss_mib

ITERATIONS = 100


def main() -> None:
    world = MPI.COMM_WORLD
    rank, ranks = world.Get_rank(), world.Get_size()
    beside = [(rank - 1) % ranks, (rank + 1) % ranks]
    weights = [1 / 3 if other in (rank, *beside) else 0.0 for other in range(ranks)]
    agent = Agent(
        in_neighbors=beside, out_neighbors=list(beside), in_weights=weights, auto_local=False
    )
    consensus = Consensus(agent, initial_condition=np.reshape(rank * VECTOR, (-1, 1)))
    world.Barrier()
    before = time.process_time()
    consensus.run(iterations=ITERATIONS)
    figures = world.gather((time.process_time() - before, mean_pss_mib([psutil.Process()])))
    if rank == 0:
        seconds, pss = np.mean(figures, axis=0)
        print(json.dumps({"step_us": 1e6 * seconds / ITERATIONS, "pss_mib": pss}))


if __name__ == "__main__":
    main()
