# In the calling process, for a debugger or a profiler. No limits apply.
_target_: experiments.execution.inline.InlineExecutor
