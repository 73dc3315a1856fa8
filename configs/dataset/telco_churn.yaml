# Customers who leave a telephone company. Credit: IBM sample data.
name: telco_churn
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/IBM/telco-customer-churn-on-icp4d/d5371f5d83a446ad5673cbcca3b814b926491f8a/data/Telco-Customer-Churn.csv
sha256: "16320c9c1ec72448db59aa0a26a0b95401046bef5d02fd3aeb906448e3055e91"
header: true
drop: [0]  # customerID
blank_is_missing: [19]  # TotalCharges
