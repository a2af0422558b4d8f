"""A book's results as a table or a workbook."""
