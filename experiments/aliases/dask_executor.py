from experiments.execution.cluster import *
