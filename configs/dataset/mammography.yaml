# Calcifications in mammograms; many rows repeat. Credit: Woods et al.
name: mammography
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f/mammography.csv
sha256: "7d3dea3f075f30bbdbb8980e7725684059b4fe3d0f850fadd0f635f6993d8730"
