# Which of two brands of juice was bought. Credit: the Orange Juice data, as PyCaret ships it.
name: orange_juice
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/pycaret/datasets/6999ad055606031b6c24d26e5a0ed71fede11f5f/data/common/juice.csv
sha256: "4d70556e7ab90db5568384b96d097ccf06f5118ab0f50856f01cc5633d6fc4d3"
header: true
label: 1  # Purchase
drop: [0]  # Id
text: [3, 18]  # StoreID, STORE
