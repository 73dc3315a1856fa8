# Nasal and oral vowels. Credit: ELENA project.
name: phoneme
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f/phoneme.csv
sha256: "eacbb9f7a2b2135d067bff28ed7b9adb760f61f5e91f375f91e22e7e42ace24d"
