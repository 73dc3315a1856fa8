# The moves of a robot that follows a wall. Credit: Freire, Veloso, Barreto.
name: wall_robot
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/robot-nav-sensor-readings-24.arff
sha256: "a7facd7720353055e1ef0af024448e002c551d0fd5defe0fc651661b7c187b3b"
