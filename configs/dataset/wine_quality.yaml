# The grade of white wines. Credit: Cortez, Cerdeira, Almeida, Matos, Reis 2009.
name: wine_quality
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f/winequality-white.csv
sha256: "659d419fff887f225bf977d20520bb64a64cae203e460087f809721d4430ba27"
