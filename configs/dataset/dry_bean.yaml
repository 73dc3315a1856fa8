# Seven kinds of bean, by shape. Credit: Koklu, Ozkan 2020.
name: dry_bean
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/ZaraTek/KNN-Beans/df7891afe6fe3348bf9e5921dd5ac655e116bdf1/Dry_Bean_Dataset.csv
sha256: "60244d89feb18adb86ed3d26d666af65fefc69b5ac9c4c2b9007a5d54f1fc796"
header: true
