# Your own table. docs/your-data.md is the manual.
name: file
_target_: experiments.data.sources.UserFile
path: ???
target: -1         # the column of classes: a name, or a position from 0 (-1 is the last)
drop: []           # columns to leave out, by name or position
text: []           # columns to read as categories, even if they look like numbers, dates or IDs
missing: []        # further marks for a missing value, such as -999
format: auto       # csv, xlsx, parquet, arff or libsvm
encoding: auto     # utf-8, utf-16, cp1252, ...
delimiter: auto    # comma, semicolon, tab, pipe, colon or whitespace
decimal: auto      # point or comma
date_order: auto   # dmy, mdy or ymd
header: auto       # true or false: whether the first row holds names
skip_rows: auto    # how many lines or sheet rows stand above the table
sheet: auto        # an xlsx sheet's name, or position from 0
merge_case: false  # whether Yes and yes are one class
