# GLVQ at its library's default slope of 2, in place of our 20.
defaults: [glvq, _self_]

name: glvq_default
beta: 2
