"""Text files and tables, as editors, spreadsheets and Windows save them."""
