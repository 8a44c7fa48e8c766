"""The command that fits reactions to TGA runs."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

import click

import thermid
from thermid.cli import options
from thermid.cli.answers import FIGURES, present
from thermid.cli.console import progress
from thermid.errors import InputError


@click.command()
@click.argument("logs", metavar="TGA.csv...", nargs=-1, required=True)
@click.option("--reactions", default="auto", show_default=True, metavar="N|auto", help="How many, drying included.")
@click.option(
    "--density", metavar="RHO", help="Of the virgin material, in kg/m^3 or with a unit. Needed for -o *.toml."
)
@click.option("--heat", metavar="H", help='Absorbed per kg lost, such as "0.4 MJ/kg": for a layer with no [layer.gas].')
@options.as_json
@options.output(
    "OUT", "The config's blocks (.toml), or the figure (.png, .svg, .pdf). Repeat it for both.", multiple=True
)
@click.option("--dry", is_flag=True, help="Give the reactions of the dried material, without its moisture.")
@click.option("--until", metavar="T", help='Use each run only up to this temperature, such as "600 degC".')
@click.option("--rate", "rates", multiple=True, metavar="5,10,20", help="Each file's K/min, for logs with no time.")
@click.option(
    "--sample-mass", "masses", multiple=True, metavar="8.2,7.9", help="Each file's mg, for logs of the change in mass."
)
@click.option("--temperature", metavar="COLUMN", help="The column of the sample's temperature.  [default: found]")
@click.option("--mass", metavar="COLUMN", help="The column of its mass.  [default: found]")
@click.option("--data", multiple=True, metavar="KEY=VALUE", help="A config's [data] key, such as time_unit=min.")
@options.force
def kinetics(
    logs: tuple[str, ...],
    as_json: bool,
    output: tuple[str, ...],
    rates: tuple[str, ...],
    masses: tuple[str, ...],
    data: tuple[str, ...],
    force: bool,
    **settings: Any,
) -> None:
    """Fit reactions to TGA runs at several heating rates.

    Each file is one run, as a Netzsch, TA, Mettler or PerkinElmer instrument exports it, or any table of
    time, temperature and mass.
    """
    from thermid.io.tga import need_density
    from thermid.report.kinetics import kinetics_summary

    for path in output:
        if Path(path).suffix.lower() not in (".toml", *FIGURES):
            raise InputError(
                f"{path}: end the name in .toml for the reactions, or in .png, .svg or .pdf for the figure."
            )
        options.check_output(path, force, *logs)
        if Path(path).suffix.lower() == ".toml":
            need_density(settings["density"])
    with progress() as show:
        found = thermid.kinetics(
            *logs,
            rates=[re.sub(r"(?i)\s*(?:K|°?C)/min$", "", rate) for rate in _split(rates)] or None,
            sample_masses=[mass if mass.endswith("g") else f"{mass} mg" for mass in _split(masses)] or None,
            data=dict(map(_data_key, data)),
            progress=show,
            **settings,
        )
    present(found, kinetics_summary(found), as_json, output, force)
    if not found.converged:
        click.get_current_context().exit(1)


def _split(lists: tuple[str, ...]) -> list[str]:
    return [value.strip() for text in lists for value in text.split(",")]


def _data_key(text: str) -> tuple[str, Any]:
    """The value is read as in a config; a bare word, whose quotes a shell would eat, is text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--data: {text!r} has no value. Write KEY=VALUE, as in --data time_unit=min.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
