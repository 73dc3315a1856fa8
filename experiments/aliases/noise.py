from experiments.data.noise import *
