"""Thermogravimetry: a thermobalance's files in, and a config's reactions out."""

from thermid.io.tga.blocks import need_density, reaction_blocks
from thermid.io.tga.reader import read_tga
from thermid.io.tga.runs import finite, positive, read_runs

__all__ = ["finite", "need_density", "positive", "reaction_blocks", "read_runs", "read_tga"]
