# Mushrooms, edible or poisonous. Credit: Schlimmer 1987.
name: mushrooms
_target_: experiments.data.sources.Delimited
url: https://archive.ics.uci.edu/ml/machine-learning-databases/mushroom/agaricus-lepiota.data
sha256: "e65d082030501a3ebcbcd7c9f7c71aa9d28fdfff463bf4cf4716a3fe13ac360e"
label: 0
