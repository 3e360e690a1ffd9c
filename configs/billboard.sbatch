#!/bin/bash
# Runs a config on two Slurm nodes. For example:
#   sbatch configs/billboard.sbatch configs/abilene.toml --out runs/on-slurm
#SBATCH --job-name=billboard
#SBATCH --nodes=2
#SBATCH --time=10
# Take all cores of each node, where the cluster would otherwise give one.
#SBATCH --exclusive
# If a node fails, go on without it. Its agents move to the others.
#SBATCH --no-kill
# If the first node fails or the job is preempted, start again. The run then resumes.
#SBATCH --requeue
#SBATCH --open-mode=append

# The launcher runs on the first node, and uses srun to start a host on each allocated node.
exec billboard run --set cluster.launcher=slurm --out "runs/slurm-$SLURM_JOB_ID" "$@"
