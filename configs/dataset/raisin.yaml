# Two varieties of raisin, from their shapes. Credit: Cinar, Koklu, Tasdemir 2020.
name: raisin
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/GeorgeAPaul/Random_forest/f738eea094abdec3f93e64c7cbfdd118dd596bd1/Raisin_Dataset.csv
sha256: "9a98c2b3342e404f40c08d350f3f83b70f0753d470b09118a31654398a0e4f29"
header: true
