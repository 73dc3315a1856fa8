# Radar returns from the ionosphere. Credit: Sigillito, Wing, Hutton, Baker 1989.
name: ionosphere
_target_: experiments.data.sources.Delimited
url: https://archive.ics.uci.edu/ml/machine-learning-databases/ionosphere/ionosphere.data
sha256: "46d52186b84e20be52918adb93e8fb9926b34795ff7504c24350ae0616a04bbd"
