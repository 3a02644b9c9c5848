# Our defaults for hydra/launcher=submitit_slurm. Change them as hydra.launcher.KEY=VALUE.
hydra:
  launcher:
    timeout_min: 240 # submitit's own default ends a job after 60 minutes
    submitit_folder: ${hydra.sweep.dir}/.hydra/.submitit/%j
    cpus_per_task: 1
    mem_gb: 2
    setup:
      - export NUMBA_NUM_THREADS=$SLURM_CPUS_PER_TASK OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
