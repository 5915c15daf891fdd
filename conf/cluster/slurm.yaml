# Jobs in a Slurm queue, through dask-jobqueue.
_target_: dask_jobqueue.SLURMCluster
workers: 4
dashboard: 127.0.0.1:8787
timeout: null

# The rest are arguments of the class. Add others with +cluster.NAME=VALUE.
interface: lo  # loopback reaches this machine only: name the nodes' network, such as ib0
cores: 1
memory: 2GB
walltime: "04:00:00"
queue: null
account: null
job_name: schelling
worker_extra_args: [--dashboard-address, "127.0.0.1:0"]
