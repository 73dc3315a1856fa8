# The onset of diabetes among Pima women. Credit: NIDDK; Smith et al. 1988.
name: diabetes
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f/pima-indians-diabetes.csv
sha256: "6bfe5d0f379d17a0e0819b996407e3c09bf80febd4287f2ed212190dfff154af"
zero_is_missing: [1, 2, 3, 4, 5]
