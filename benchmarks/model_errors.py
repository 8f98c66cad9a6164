"""`train` on bar.toml with 32 runs and no options: errors on unseen runs, the estimate and the intervals."""

import tempfile

import numpy as np
from _surrogate_tools import print_table
from scipy.stats import qmc

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.results.compare import compare
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
from stpod_fenicsx.study.metrics import key_figures, model_figure, run_figure
from stpod_fenicsx.study.training.design import Box

RUNS, UNSEEN = 32, 24


def main():
    case = st.Case.load(template_path("bar"))
    with tempfile.TemporaryDirectory() as folder:
        model = st.train(case, folder, RUNS)
    box, errors, drifts, fields_held, figures_held = Box(case.parameters), [], [], [], []
    names = [name for name in model.fields if name not in ("stroke", "volume")]
    for setting in box.settings(qmc.LatinHypercube(box.dimension, rng=5).random(UNSEEN)):
        predicted, true = model.predict(setting), st.solve(case.with_values(setting))
        errors.append(compare(predicted, true)[1])
        drifts.append(abs(predicted.info["volume_drift"]))
        fields_held.append({name: share_inside(true[name], *model.interval(name, setting)) for name in names})
        for name in key_figures(model):
            miss = abs(model_figure(model, name, setting) - run_figure(true, name))
            figures_held.append(miss <= figure_margin(model, name, setting))
    rows = []
    for name in names:
        found = 100 * np.array([each[name].frobenius for each in errors])
        held = 100 * np.mean([each[name] for each in fields_held])
        percents = found.mean(), 100 * model.cv_error[name], found.max()
        rows.append([name, *(f"{percent:.2g}" for percent in percents), f"{held:.0f}"])
    rows.append(["volume drift", f"{100 * np.mean(drifts):.2g}", "", f"{100 * max(drifts):.2g}", ""])
    rows.append([", ".join(key_figures(model)), "", "", "", f"{100 * np.mean(figures_held):.0f}"])
    print_table(["field", "mean error, %", "`cv_error`, %", "worst run, %", "in the 90 % interval, %"], rows)


def share_inside(values, low, high):
    return np.mean((low <= values) & (values <= high))


if __name__ == "__main__":
    main()
