"""Commands that put a result to use: predict and size."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import thermid
from thermid.cli import options
from thermid.cli.answers import FIGURES, present
from thermid.cli.console import progress
from thermid.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Sequence


_outputs = options.output(
    "OUT", "The histories (.csv), or the figure (.png, .svg, .pdf). Repeat it for both.", multiple=True
)


@click.command()
@click.argument("file", metavar="RESULT.h5")
@click.option("--config", metavar="LOAD.toml", help="The load. A layer with no properties takes them from the result.")
@click.option("--against", metavar="OTHER.h5", help="Try the result on this test, in place of a load.")
@options.as_json
@_outputs
@click.option("--samples", type=int, default=0, metavar="N", help="Check the limits by N draws; 200 is usual.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the draws.")
@click.option("--jobs", type=int, metavar="N", help="Processes to use.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster in place of local processes.")
@options.result
@options.force
def predict(
    file: str, as_json: bool, output: tuple[str, ...], number: int | None, force: bool, **settings: Any
) -> None:
    """Run a result under another load, or try it on another test.

    With --config, each sensor's history and peak come with 95 % limits. With --against, it says whether
    the other test agrees with the result.
    """
    from thermid.report.decisions import prediction_blocks
    from thermid.report.terminal import Summary

    _check(output, force, file, settings["config"], settings["against"])
    with progress() as show:
        found = thermid.predict(thermid.load_result(file, number), progress=show, **settings)
    present(found, Summary(prediction_blocks(found)), as_json, output, force)


@click.command()
@click.argument("file", metavar="RESULT.h5")
@click.option("--config", required=True, metavar="LOAD.toml", help="The load, as for predict.")
@click.option("--layer", metavar="NAME", help="The layer to size.  [default: the one whose material was fitted]")
@click.option("--sensor", metavar="NAME", help="The sensor whose peak is limited.  [default: the only one]")
@click.option("--limit", required=True, metavar="T", help='Its highest allowed reading, such as "250 degC".')
@click.option("--confidence", default="95", show_default=True, metavar="PERCENT", help="How sure the answer must be.")
@options.as_json
@_outputs
@options.result
@options.force
def size(file: str, as_json: bool, output: tuple[str, ...], number: int | None, force: bool, **settings: Any) -> None:
    """Find the thinnest layer that keeps a sensor under a limit.

    A sensor at or behind the back of that layer moves with it.
    """
    from thermid.report.decisions import sizing_blocks
    from thermid.report.terminal import Summary

    _check(output, force, file, settings["config"])
    with progress() as show:
        found = thermid.size(thermid.load_result(file, number), progress=show, **settings)
    present(found, Summary(sizing_blocks(found)), as_json, output, force)


def _check(outputs: Sequence[str], force: bool, *inputs: str | None) -> None:
    for path in outputs:
        if Path(path).suffix.lower() not in (".csv", *FIGURES):
            raise InputError(
                f"{path}: end the name in .csv for the histories, or in .png, .svg or .pdf for the figure."
            )
        options.check_output(path, force, *inputs)
