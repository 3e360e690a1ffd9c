#!/bin/bash
# sbatch configs/billboard.sbatch configs/abilene.toml --out runs/on-slurm
#SBATCH --job-name=billboard
#SBATCH --nodes=2
#SBATCH --time=10

# The launcher runs on the first node, and starts one step on each node of the allocation.
exec billboard run --set cluster.launcher=slurm "$@"
