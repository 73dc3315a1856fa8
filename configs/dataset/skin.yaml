# Whether a pixel shows skin. Credit: Bhatt, Dhall 2009.
name: skin
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/ClaudiuGeorgiu/Classification/a3bc158dce894dc4993ec24f07800ece066d6917/Skin_NonSkin.txt
sha256: "59f6b7928f168edfdee0babbbfb3290358442d39833b6301ab28499a9c500b9d"
header: true
