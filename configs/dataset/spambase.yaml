# E-mail, spam or not. Credit: Hopkins, Reeber, Forman, Suermondt 1999.
name: spambase
_target_: experiments.data.sources.Delimited
url: https://archive.ics.uci.edu/ml/machine-learning-databases/spambase/spambase.data
sha256: "b1ef93de71f97714d3d7d4f58fc9f718da7bbc8ac8a150eff2778616a8097b12"
