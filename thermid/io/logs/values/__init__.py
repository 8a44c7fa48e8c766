"""From a column's cells to readings in SI: numbers, gaps and units."""
