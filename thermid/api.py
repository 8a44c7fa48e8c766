"""The public functions. Each takes a path wherever it takes what that file holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from thermid.errors import InputError, within
from thermid.experiment import Experiment, Measurement, Record
from thermid.inference.display import Displayed
from thermid.inference.result import Result
from thermid.io import store
from thermid.io.config import parse_config, read_config
from thermid.io.templates import template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from thermid.experiment.quantities import Array
    from thermid.gradient import Objective
    from thermid.inference.kinetics import Kinetics
    from thermid.inference.planning.design import Design
    from thermid.inference.planning.prediction.result import Prediction
    from thermid.inference.planning.sizing.result import Sizing
    from thermid.inference.progress import Progress
    from thermid.io.batch import Outcome

File = str | PathLike[str]


def _shown(what: object, html: bool) -> str:
    from thermid.report.notebook import shown

    return shown(what, html)


Displayed.formatter = _shown


def load(path: File) -> Experiment | Measurement:
    """A store's measurement, or a config's set-up."""
    return store.read_measurement(path) if _is_store(path) else read_config(path)


def _is_store(path: File) -> bool:
    return Path(path).suffix.lower() in (".h5", ".hdf5") or store.is_store(path)


def load_result(path: File, number: int | None = None) -> Result:
    """A stored result: by default the latest."""
    return store.read_result(path, number)


def save(what: Measurement | Result, path: File, *, force: bool = False) -> int | None:
    """Write a measurement as a new store; or add a result to a store, new or not, and return its number."""
    if isinstance(what, Result):
        return store.add_result(path, what).number
    store.write_measurement(path, what, force)
    return None


def _experiment(config: Experiment | File) -> Experiment:
    found = config if isinstance(config, Experiment) else load(config)
    return found.experiment if isinstance(found, Measurement) else found


def _result(result: Result | File) -> Result:
    return result if isinstance(result, Result) else load_result(result)


def _load(config: Experiment | File, result: Result) -> Experiment:
    """A set-up whose layers may take their material from the result."""
    from thermid.io.config.loads import read_load

    if not isinstance(config, Experiment | str | PathLike):
        raise InputError("the load must be a config's path or an Experiment. To try another test, give it as against=.")
    return _experiment(config) if isinstance(config, Experiment) or _is_store(config) else read_load(config, result)


def _named(source: object) -> AbstractContextManager[None]:
    return within(source) if isinstance(source, str | PathLike) else nullcontext()


def import_log(log: File | Any, config: Experiment | File) -> Measurement:
    """Read the columns that the config names from a logger's file, a DataFrame, or a dict of arrays."""
    from thermid.io import importing

    return importing.import_log(log, _experiment(config))


def simulate(
    config: Experiment | Result | File,
    *,
    engine: str = "compiled",
    times: ArrayLike | None = None,
    result: Result | File | None = None,
) -> Record:
    """What the sensors would read without noise, each unknown having its `true` value.

    With a `result`, the config is a load as for `predict`. A result in place of the config gives its own test
    as it was fitted, and so does a store whose unknowns have no `true`.
    """
    from thermid.inference.planning import synthetic
    from thermid.inference.planning.prediction import simulate as fitted

    if isinstance(config, Result):
        return fitted.simulate(config, None, engine, times)
    with _named(config):
        if result is not None:
            found = _result(result)
            return fitted.simulate(found, _load(config, found), engine, times)
        experiment = _experiment(config)
        planned = synthetic.has_truth(experiment) and (times is not None or experiment.synthetic is not None)
        if not (planned or isinstance(config, Experiment)) and _is_store(config) and store.result_numbers(config):
            return fitted.simulate(load_result(config), None, engine, times)
        return synthetic.simulate(experiment, engine, times)


def generate(
    config: Experiment | File | None = None,
    *,
    seed: int = 0,
    noise: float | None = None,
    rate: float | None = None,
) -> Measurement:
    """A synthetic noisy test; without a config, the paper's."""
    from thermid.inference.planning import synthetic

    with _named(config):
        return synthetic.generate(
            parse_config(template()) if config is None else _experiment(config), seed, noise, rate
        )


def identify(
    *tests: Measurement | File,
    config: Experiment | File | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Fit the unknowns of one test, or of several jointly. Nothing is written: see `save`.

    `config` replaces the tests' own set-up. `progress` is called with a short phrase as work goes on.
    The `settings` are `engine`, `method`, `gradient`, `start`, `loss`, `check`, `gain`, `horizon`, `rtol`,
    `atol`, `max_solves`, `bootstrap`, `seed`, `jobs` and `scheduler`, as on the command line.
    """
    from thermid.inference import identify as inference
    from thermid.inference.settings import Settings

    chosen, measurements = Settings(**settings), _measurements(tests, config)
    if chosen.bootstrap and chosen.scheduler is not None:
        from thermid.inference.cluster import check_scheduler

        check_scheduler(chosen.scheduler)
    with _named((config or tests[0]) if len(tests) == 1 else None):
        return inference.identify(measurements, chosen, progress)


def objective(
    *tests: Measurement | File,
    engine: str = "compiled",
    gradient: str = "auto",
    loss: str = "squares",
    declared: str = "fixed",
) -> tuple[Objective, Array]:
    """The misfit χ²/2 on a frozen grid, and the default start: for a Taylor test or another optimizer.

    With declared="fit", θ goes on with each declared input, in standard deviations from its value.
    """
    from thermid.inference import identify as inference
    from thermid.inference.settings import Settings

    return inference.objective(
        _measurements(tests), Settings(engine=engine, gradient=gradient, loss=loss, declared=declared)
    )


def _measurements(tests: Sequence[Measurement | File], config: Experiment | File | None = None) -> list[Measurement]:
    if any(not isinstance(test, Measurement | str | PathLike) for test in tests):
        raise InputError("identify needs readings. Give it a store's path, or what import_log or generate returns.")
    measurements = [test if isinstance(test, Measurement) else store.read_measurement(test) for test in tests]
    if config is not None:
        from thermid.io.importing import reconfigure_jointly

        measurements = reconfigure_jointly(measurements, _experiment(config))
    return measurements


def batch(
    stores: Sequence[File],
    *,
    config: Experiment | File | None = None,
    redo: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> list[Outcome]:
    """Identify each store on its own and save the result in it, skipping those that are done."""
    from thermid.inference.settings import Settings
    from thermid.io import batch as campaign

    return campaign.batch(stores, Settings(**settings), None if config is None else _experiment(config), redo, progress)


def export(
    result: Result | Kinetics | Prediction | Sizing | File,
    format: str = "csv",
    *,
    layer: str | None = None,
    curve: str = "value",
    state: str | None = None,
    uninformed: bool = False,
    unit: str | None = None,
    step: float | None = None,
    emissivity: float | None = None,
) -> str:
    """The curves as "csv", or the materials for "abaqus", "apdl", "fds" or "pato"; kinetics as "toml".

    The other arguments are the command's options.
    """
    from thermid.io.exports import export_text

    if not isinstance(result, Result | str | PathLike):
        from thermid.io.exports.prediction import Prediction, Sizing, prediction_csv
        from thermid.io.tga import reaction_blocks

        if isinstance(result, Prediction | Sizing):
            return prediction_csv(result, format)
        return reaction_blocks(result, format)
    with _named(result):
        choices = {"state": state, "uninformed": uninformed, "unit": unit, "step": step, "emissivity": emissivity}
        return export_text(_result(result), format, layer=layer, curve=curve, **choices)


def report_html(result: Result | File, *, unit: str = "K") -> str:
    """One self-contained page, with its tables at temperatures in "K", "degC" or "degF"."""
    from thermid.io.units import temperature_scale
    from thermid.report.html import page

    if (scale := temperature_scale(unit)) is None:
        raise InputError(f"unit {unit!r} is no unit of temperature. Use K, degC or degF.")
    return page(_result(result), scale)


def design(
    config: Experiment | Result | File,
    *,
    min_spacing: float | None = None,
    min_depth: float | None = None,
    progress: Progress | None = None,
) -> Design:
    """Predict a planned test's band and propose better depths. Both limits are in metres.

    Given a result, or a store that holds one, the plan is to repeat that test on the material that was found.
    """
    from thermid.inference.planning import design as planning

    if isinstance(config, str | PathLike) and store.is_store(config) and store.result_numbers(config):
        stored = store.read_measurement(config)
        config = config if stored.source.seed is not None else load_result(config)
    if isinstance(config, Result):
        return planning.design(
            planning.as_planned(config), min_spacing, min_depth, progress, config.fits[0].measurement
        )
    with _named(config):
        return planning.design(_experiment(config), min_spacing, min_depth, progress)


def predict(
    result: Result | File,
    config: Experiment | File | None = None,
    *,
    against: Measurement | Result | File | None = None,
    samples: int = 0,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """Each sensor's history and peak under the load in `config`, or in the test that it is tried `against`.

    The limits are linear in the errors. `samples` seeded draws check them, on `jobs` processes or a Dask cluster.
    """
    from thermid.inference.planning.prediction.draws import Sampling

    if (config is None) == (against is None):
        raise InputError("give either a load, with --config LOAD.toml, or another test, with --against OTHER.h5.")
    sampling, found = Sampling(samples or 0, seed, jobs, scheduler), _result(result)
    if config is not None:
        from thermid.inference.planning.prediction import predict as under_load

        with _named(config):
            return under_load.predict(found, _load(config, found), sampling, progress)
    from thermid.inference.planning.prediction import against as comparing

    assert against is not None
    (test,) = _measurements([against.fits[0].measurement if isinstance(against, Result) else against])
    with _named(against):
        return comparing.against(found, test, sampling, progress)


def size(
    result: Result | File,
    config: Experiment | File,
    layer: str | None = None,
    sensor: str | int | None = None,
    limit: float | str | None = None,
    confidence: float | str = 95,
    *,
    progress: Progress | None = None,
) -> Sizing:
    """The least thickness of `layer` at which the peak of `sensor` stays under `limit` with this confidence.

    `limit` is in kelvin, or text such as "250 degC". `confidence` is one-sided, and in per cent.
    """
    from thermid.inference.planning.sizing import size as sizing
    from thermid.io.config import loads, values

    if limit is None:
        raise InputError('the limit is missing. Give the highest allowed reading, as in limit="250 degC".')
    found, percent = _result(result), loads.percentage(confidence)
    experiment = _load(config, found)
    sized, limited = loads.find_layer(layer, experiment), loads.limited_sensor(sensor, experiment)
    highest = values.number("--limit", limit, experiment.sensors[limited].unit)
    with _named(config):
        return sizing.size(found, experiment, sized, limited, highest, percent, progress)


def kinetics(
    *logs: File | Sequence[File],
    reactions: int | str = "auto",
    density: float | str | None = None,
    heat: float | str | None = None,
    dry: bool = False,
    until: float | str | None = None,
    rates: Sequence[float | str] | None = None,
    sample_masses: Sequence[float | str] | None = None,
    temperature: str | int | None = None,
    mass: str | int | None = None,
    data: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Kinetics:
    """Fit parallel reactions to TGA files. The arguments are the command's options; `rates` are in K/min."""
    from thermid.inference.kinetics import fit_kinetics
    from thermid.io.tga import finite, positive, read_runs

    virgin, absorbed = positive("--density", density, "kg/m^3"), finite("--heat", heat, "J/kg")
    paths = [path for log in logs for path in (log if isinstance(log, list | tuple) else [log])]
    runs = read_runs(paths, rates, sample_masses, until, temperature=temperature, mass=mass, data=data)
    return replace(fit_kinetics(runs, reactions, dry, progress), density=virgin, heat=absorbed)


def plot(
    what: Result | Measurement | Design | Kinetics | Prediction | Sizing | File | Sequence[Result | File],
    path: File | None = None,
    *,
    force: bool = False,
) -> Figure:
    """The figure of readings or of any answer, or several results overlaid; saved if given a path."""
    from thermid.report import figures

    if isinstance(what, str | PathLike):
        what = load_result(what) if store.result_numbers(what) else store.read_measurement(what)
    figure = figures.figure_of([_result(one) for one in what] if isinstance(what, Sequence) else what)
    if path is not None:
        from thermid.io.files import write_file

        with within(path):
            write_file(path, figures.rendered(figure, Path(path).suffix), force)
    return figure
