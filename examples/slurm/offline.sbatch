#!/bin/bash
# One task per row of a batch, for nodes that reach no server:
#   sbatch --array=1-40 offline.sbatch study.toml batch.csv results
# An array has 1,000 tasks at most by default. A fourth argument gives each task that many rows; for 3,000 rows:
#   sbatch --array=1-1000 offline.sbatch study.toml batch.csv results 3
#SBATCH --time=04:00:00

rows=${4:-1}
exec gsa evaluate "$1" "$2" --row $(((SLURM_ARRAY_TASK_ID - 1) * rows + 1)) --count "$rows" --out "$3"
