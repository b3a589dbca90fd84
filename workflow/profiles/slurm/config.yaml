# Needs the extra `slurm`, and a file system that the nodes share. Memory, run time and groups come
# from the rules. For an account or a partition, copy this folder and add to the copy:
#   default-resources: {slurm_account: NAME, slurm_partition: NAME}
executor: slurm
jobs: 200
latency-wait: 60
retries: 1
slurm-init-seconds-before-status-checks: 10
