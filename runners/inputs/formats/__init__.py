"""The kinds of file that can hold a table: text, workbooks, Stata and Parquet."""
