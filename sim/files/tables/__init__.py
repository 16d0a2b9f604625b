"""Rows and columns, as text files and spreadsheets hold them."""
