_target_: experiments.executors.LocalExecutor
workers: null  # One for each core, as far as memory allows.
