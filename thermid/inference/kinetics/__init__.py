"""Parallel Arrhenius reactions, fitted to the mass-loss runs of a thermobalance."""

from thermid.inference.kinetics.fit import fit_kinetics, reaction_count
from thermid.inference.kinetics.result import FittedReaction, Kinetics, RunFit
from thermid.inference.kinetics.runs import Run

__all__ = ["FittedReaction", "Kinetics", "Run", "RunFit", "fit_kinetics", "reaction_count"]
