# Oil slicks in satellite images. Credit: Kubat, Holte, Matwin 1998.
name: oil_spill
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f/oil-spill.csv
sha256: "acd090bfa475d6247183c53683a344235136e4e9133d99259ae7fe692870c0f0"
drop: [0]  # The patch's number.
