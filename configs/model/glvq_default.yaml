# GLVQ at its library's default slope, which shows how much a verdict owes to our choice of 20.
defaults: [glvq, _self_]

name: glvq_default
beta: 2
