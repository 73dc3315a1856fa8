"""One module for each section of the report. Each `build` raises `Absent` without its records."""
