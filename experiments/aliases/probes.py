from experiments.execution.probes import *
