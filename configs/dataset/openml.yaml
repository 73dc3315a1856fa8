# A table from openml.org, read like a file of your own. docs/your-data.md is the manual.
name: openml
_target_: experiments.data.openml.OpenML
id: ???
target: null  # a column's name or position; by default OpenML's own target
# These are as for dataset=file.
group: null
time: null
independent: false
drop: []
text: []
numbers: []
missing: []
merge_case: auto
