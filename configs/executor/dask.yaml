_target_: experiments.dask_executor.DaskExecutor
address: ???  # The scheduler's, e.g. tcp://127.0.0.1:8786
connect_seconds: 30
