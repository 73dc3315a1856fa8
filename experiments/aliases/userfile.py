from experiments.data.userfile import *
