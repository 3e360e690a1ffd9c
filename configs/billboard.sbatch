#!/bin/bash
# Runs a config on two Slurm nodes. For example:
#   sbatch configs/billboard.sbatch configs/abilene.toml --out runs/on-slurm
#SBATCH --job-name=billboard
#SBATCH --nodes=2
#SBATCH --time=10

# The launcher runs on the first node, and uses srun to start a host on each allocated node.
exec billboard run --set cluster.launcher=slurm "$@"
