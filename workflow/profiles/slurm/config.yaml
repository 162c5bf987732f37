# calib run --profile slurm: one Slurm job for each stage of each study.
# Each rule states its own threads, memory and run time. Name an account or a partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100         # in the queue at once
max-threads: 2    # a job that asks for more processors than any node has would wait for ever
latency-wait: 60  # seconds for a shared file system to show a finished job's files
