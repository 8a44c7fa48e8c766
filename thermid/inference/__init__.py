"""Identification, its uncertainty and its warnings; and planning with a model."""
