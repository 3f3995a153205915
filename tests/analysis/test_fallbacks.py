"""The solvers that take over where Newton's method fails."""

import pytest
from flint import arb
from models import model

from sigmafix._analysis.consistent.fallbacks import solve_with_states_held
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.system import System
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import variable


def test_the_likeliest_state_keeps_its_guess():
    declarations = "Real flux, i(start = 2, fixed = true), v;"
    dae = model(declarations, "flux = 1e-7*(i + i^3); der(flux) = v; v = 1 - der(i);")._lowered.dae
    flux, i = variable("flux"), variable("i")
    subsystem = Scheme(System.of(dae)).subsystem(flux)
    guess, values = {flux: arb(0), i: arb(2)}, {}
    with high_precision():
        assert solve_with_states_held(subsystem, subsystem.tape.nodes, values, guess, [1.0, 1.0])
    assert (float(values[i]), float(values[flux])) == (2, pytest.approx(1e-6))
