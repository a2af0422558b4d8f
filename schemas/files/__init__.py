"""Spreadsheets in and out. One reader turns a file into the JSON that the routes take."""
