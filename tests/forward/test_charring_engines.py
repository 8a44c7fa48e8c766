"""FiPy and the kernel solve the same charring equations, and the check between them can fail."""

import subprocess
import sys

import numpy as np
import pytest
from charring_specimens import ARC_JET, every_feature, model_of, shield

from thermid.forward.charring import fipy_model
from thermid.forward.fipy_import import fipy

NOTHING = np.zeros(0)


def test_fipy_solves_a_whole_test_as_the_kernel_does():
    model = model_of(every_feature("ablating"), (1.0, 0.3), duration=12.0)
    ours, theirs = model.solve(NOTHING), model.solve(NOTHING, "fipy")
    assert ours.state.fields.front[-1] > 5e-4
    assert np.abs(ours.field - theirs.field).max() < 1e-4
    assert theirs.traces == pytest.approx(ours.traces, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize("kind", ["ablating", "sphere", "receding"])
def test_fipy_retakes_steps_as_the_kernel_took_them(kind):
    model = model_of(every_feature(kind), 1.0)
    assert model.check(model.solve(NOTHING), range(1, len(model.steps.times), 12)) < model.engines_agree == 1e-4


@pytest.mark.parametrize("term", ["TransientTerm", "DiffusionTerm", "CentralDifferenceConvectionTerm"])
def test_a_spoiled_term_fails_the_check(term, monkeypatch):
    model, sound = model_of(shield(ARC_JET), 1.0), getattr(fipy, term)
    monkeypatch.setattr(fipy_model.fipy, term, lambda coeff: sound(coeff=1.01 * coeff))
    assert model.check(model.solve(NOTHING), [20]) > 100 * model.engines_agree


def test_conduction_never_loads_the_charring_model():
    script = (
        "import sys, thermid; from specimens import paper\n"
        "thermid.identify(thermid.generate(paper(rate=1), seed=1))\n"
        "assert not [name for name in sys.modules if 'charring' in name]"
    )
    paths = f"import sys; sys.path[:0] = {sys.path!r}\n"
    subprocess.run([sys.executable, "-c", paths + script], check=True, timeout=600)
