"""The optimum of a linear Problem, and of a file as other programs read it."""

import highspy
import pyscipopt
from scipy.optimize import Bounds, LinearConstraint, milp

from tsslang.forms.extensive import equivalent
from tsslang.reformulate import lower


def optimum(problem):
    program = equivalent(lower(problem)).program
    assert not program.curves
    rows = LinearConstraint(program.rows.matrix, program.rows.lower, program.rows.upper)
    bounds = Bounds(program.lower, program.upper)
    found = milp(
        program.cost, integrality=program.integer, bounds=bounds, constraints=rows, options={"mip_rel_gap": 0}
    )
    assert found.success, found.message
    return (found.fun + program.offset) * (-1 if problem.sense == "maximize" else 1)


def is_linear(core):
    return {"QUADOBJ", "QCMATRIX"}.isdisjoint(core.read_text().split())


def scip_optimum(path):
    """The objective, or the status if there is none."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    return model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else model.getStatus()


def highs_optimum(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()
