# GBkNN++, the paper's granular-ball baseline.
name: gbknn
_target_: baselines.GBkNNClassifier
purity_threshold: 1.0
