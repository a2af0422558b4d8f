"""Turns a spreadsheet into the JSON that the routes take."""
