# Defaults on home equity loans. Credit: Baesens, Roesch, Scheule 2016.
name: hmeq
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/Utartizan/Credit-Risk-Assessment/0c3b5ddea9df257f9a6b5d674b0912f1b4a08ec6/hmeq.csv
sha256: "ca9de7023006c27f8618330b38bd7364e2e42790ff62f4abb718bf9585779dc1"
header: true
label: 0  # BAD
blank_is_missing: [2, 3, 6, 7, 8, 9, 10, 11, 12]
