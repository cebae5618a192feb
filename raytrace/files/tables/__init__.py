"""The pieces of the reader of tables, which `csv_reader.py` puts together."""
