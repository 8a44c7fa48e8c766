"""Identification, its uncertainty and its warnings; synthetic data and test design."""
