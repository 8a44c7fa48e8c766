"""From cells to columns: where the table lies, what its columns are called, and which rows are readings."""
