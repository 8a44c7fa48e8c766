"""The compiled twin of the FiPy model. march.py takes the steps, and calls the rest."""
