"""Reads option chains, books of trades and gas curves as people saved them.

Bytes become a sheet of cells (text, workbook, json_records, parquet). `blocks` cuts it into headers, data and titles,
and `tables` gives each header's rows as a Table with its Titles. From there `chain`, `book` and `forward_curve` each
find their columns' meanings and check them against each other. Start with those three.
"""
