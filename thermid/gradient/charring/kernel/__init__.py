"""The model's kernel, differentiated by hand. march.py takes the steps, and calls the rest."""
