from experiments.store.records import *
