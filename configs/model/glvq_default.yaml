# GLVQ at its library's default slope, which is the multiverse's other choice beside our 20.
defaults: [glvq, _self_]

name: glvq_default
beta: 2
