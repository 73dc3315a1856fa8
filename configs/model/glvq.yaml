# Generalised learning vector quantisation, a baseline of the paper.
name: glvq
_target_: baselines.GLVQClassifier
prototypes_per_class: 3
beta: 20
max_iter: 100
note: GLVQ is cut off after 100 L-BFGS iterations.
