# Your own table. docs/your-data.md is the manual.
name: file
_target_: experiments.data.sources.UserFile
path: ???
test_path: null    # a separate file of test rows; without one, the rows are split at random
target: null       # the column of classes, by name or position; by default the declared one, or the last
group: null        # a column, such as a patient's ID, whose groups stay on one side of every split
time: null         # a column of dates or numbers: the test rows are later than the training rows
independent: false # true: the rows are unrelated, so a random split is honest whatever the signs
drop: []           # columns to leave out, by name or position
text: []           # columns to read as categories, even if they look like numbers, dates or IDs
numbers: []        # columns to keep as plain numbers, even if they look like IDs or codes, or hold -999
missing: []        # further marks for a missing value, such as -999
format: auto       # csv, xlsx, xls, ods, parquet, arff, libsvm, mat or dta
encoding: auto     # utf-8, utf-16, cp1252, ...
delimiter: auto    # comma, semicolon, tab, pipe, colon or whitespace
decimal: auto      # point or comma
date_order: auto   # dmy, mdy or ymd
header: auto       # true or false: whether the first row holds names
skip_rows: auto    # how many lines or sheet rows stand above the table
sheet: auto        # a sheet's name, or position from 0
variable: auto     # in a MATLAB file: the matrix, or [matrix,labels]
member: auto       # in an archive: the file to read
test_member: auto  # likewise for test_path, which may be the same archive
merge_case: auto   # true or false: whether spellings such as a and A are one class or category
