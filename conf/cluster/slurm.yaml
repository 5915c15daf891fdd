# Jobs in a Slurm queue, through dask-jobqueue.
# ${site:KEY,DEFAULT} is jobqueue.slurm.KEY in Dask's configuration, if your site sets that.
_target_: dask_jobqueue.SLURMCluster
workers: 4
dashboard: ${site:scheduler-options.dashboard_address,'127.0.0.1:8787'}
timeout: null

# The rest are arguments of the class. Add others with +cluster.NAME=VALUE.
interface: ${site:interface,lo}  # loopback reaches this machine only: name the nodes' network
cores: ${site:cores,1}  # for each job, which holds a worker for each core
memory: ${site:memory}  # for each job; or else 2GB for each core
walltime: ${site:walltime,'04:00:00'}
queue: null
account: null
job_name: ${site:name,schelling}
worker_extra_args: ${site:worker-extra-args,[--dashboard-address,'127.0.0.1:0']}
