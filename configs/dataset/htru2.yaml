# Pulsars among radio signals. Credit: Lyon et al. 2016.
name: htru2
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/zpx01/pulsar-classifier/212dc6555fac41fe34d05ee996836cf28c126fdf/HTRU_2.csv
sha256: "82dc92b1da1bf56a844274d53fd0079f46007540de939e271ecac2a3d4881478"
header: true
