"""What is the lightest billet that makes this gear blank, and how far should it be upset first?

A heavier billet fills the finisher surely, but its flash drives up the load and the stress in the dies.
A flat preform takes a large press to upset, and a tall one may fold as it enters the rim.

    python demos/lightest_billet.py [FOLDER] [RUNS]
"""

import sys
from pathlib import Path

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "lightest-billet")
runs = int(sys.argv[2]) if len(sys.argv) > 2 else 16

RANGES = {
    "billet.height": {"min": 41.0, "max": 42.5},
    "operation.upset.press.gap": {"min": 16.0, "max": 34.0},
}
LIMITS = {
    "finish.underfill": 0.005,
    "fold_depth": 0.1,  # mm
    "upset.peak_load": 300e3,  # N
    "finish.peak_load": 1.5e6,
    "die_stress": 650.0,  # MPa
}

# Simulate the whole chain at each setting. The search keeps away from any that lap or fail.
case = st.Case.load(template_path("gear")).with_values({"parameters": RANGES})
model = st.train(case, folder, runs=runs)
print(f"{len(model.info['training']['failed'])} of {runs} simulations lapped or failed")


def lightest(limits, confirm=True):
    texts = [f"{name}<={most}" for name, most in limits.items()]
    return st.optimize(model, "billet_mass", texts, confirm=confirm)


# An optimum lies right on a limit. So search once to learn the surrogate's errors there, and again with
# that much to spare. The second answer is simulated, and a lap would stop that simulation.
first = lightest(LIMITS, confirm=False)
spare = {name: min(first.figures[name].error, most / 2) for name, most in LIMITS.items()}
for share in (1, 0.5, 0):
    try:
        best = lightest({name: most - share * spare[name] for name, most in LIMITS.items()})
        break
    except st.InputError:
        print(f"No setting has {share:.0%} of the surrogate's error to spare; more runs would lessen it")

for name, value in best.parameters.items():
    print(f"{name} = {value:.2f} mm")
for name, each in best.figures.items():
    predicted = f"{each.surrogate:.4g} ± {each.error:.2g}"
    print(f"{name}: predicted {predicted}, simulated {each.simulation:.4g} {each.unit}")
for name, most in LIMITS.items():
    print(f"{name} <= {most:g}: {'met' if best.figures[name].simulation <= most else 'NOT met'}")

best.run.save(folder / "best.vtkhdf")
print(f"Wrote {folder / 'best.vtkhdf'}")
