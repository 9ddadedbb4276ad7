"""Workbooks in the xlsx, xlsb, xls and ods formats."""
