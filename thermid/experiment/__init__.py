"""What a test is, as frozen dataclasses in SI and kelvin."""

from thermid.experiment.quantities import Column, Table, Uncertain, Unknown
from thermid.experiment.record import Measurement, Record, Source
from thermid.experiment.setup import Experiment, Face, Layer, Resolution, Sensor, Synthetic

__all__ = [
    "Column",
    "Experiment",
    "Face",
    "Layer",
    "Measurement",
    "Record",
    "Resolution",
    "Sensor",
    "Source",
    "Synthetic",
    "Table",
    "Uncertain",
    "Unknown",
]
