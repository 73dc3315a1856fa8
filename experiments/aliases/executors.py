from experiments.execution.local import *
