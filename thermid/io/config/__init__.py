"""The TOML config, to and from an Experiment."""

from thermid.io.config.document import find_sensor, from_document
from thermid.io.config.toml import parse_config, read_config
from thermid.io.config.writing import to_document

__all__ = ["find_sensor", "from_document", "parse_config", "read_config", "to_document"]
