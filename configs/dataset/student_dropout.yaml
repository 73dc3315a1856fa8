# Whether students drop out, stay or graduate. Credit: Martins et al. 2021.
name: student_dropout
_target_: experiments.data.sources.Delimited
url: https://raw.githubusercontent.com/hamzaezzine/Predict-students-dropout-and-academic-success-using-machine-learning-algorithms/b58843f94e6d096c6922192e3bb0722f330b0b19/dataset.csv
sha256: "ff327a7ed348140d42dd682df49e36331e2ca91ca41b8fb9ad911a4f5fba0f4e"
header: true
# Marital status, mode of application, course, qualification, nationality, and the parents' four columns.
text: [0, 1, 3, 5, 6, 7, 8, 9, 10]
