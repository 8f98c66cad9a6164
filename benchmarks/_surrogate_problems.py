"""Small parametric problems of many kinds. Each maps its parameters to a (dofs, steps) matrix."""

import zlib
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.stats import qmc

PROBLEMS = {}
TUNING = {}  # filled by _surrogate_tuning.py
HELD_OUT = {}  # filled by _surrogate_holdout.py
X = np.linspace(0, 1, 200)[:, None]
T = np.linspace(0, 1, 21)[1:]
CELLS = 18
GRID_X, GRID_Y = (g.ravel() for g in np.meshgrid(*[(np.arange(CELLS) + 0.5) / CELLS] * 2))


def problem(*ranges, among=PROBLEMS):
    def register(function):
        among[function.__name__.replace("_", " ")] = function, np.array(ranges, dtype=float)
        return function

    return register


def diffusion(conductivity):
    """−∇·k∇ by finite volumes on the unit square, cold on top and insulated elsewhere."""
    step, same = sparse.eye(CELLS - 1, CELLS, 1) - sparse.eye(CELLS - 1, CELLS), sparse.eye(CELLS)
    jumps = sparse.vstack([sparse.kron(same, step), sparse.kron(step, same)]).tocsr()
    faces = 2 / (abs(jumps) @ (1 / conductivity))
    top = 2 * conductivity * (GRID_Y > 1 - 1 / CELLS)
    return (CELLS**2 * (jumps.T @ sparse.diags(faces) @ jumps + sparse.diags(top))).tocsc()


def blocks(values, columns, rows):
    return np.array(values)[(GRID_X * columns).astype(int) + columns * (GRID_Y * rows).astype(int)]


@problem(*[(0.1, 1)] * 4)
def thermal_block(*conductivities):
    return spsolve(diffusion(blocks(conductivities, 2, 2)), np.ones(CELLS**2))[:, None]


@problem((0.1, 10), (-1, 1))
def inclusion(conductivity, flux):
    inside = np.hypot(GRID_X - 0.5, GRID_Y - 0.5) < 0.3
    return spsolve(diffusion(np.where(inside, conductivity, 1)), flux * (GRID_Y < 1 / CELLS))[:, None]


@problem(*[(1, 20)] * 6, (0.5, 2), (-1, 1))
def loaded_blocks(*values):
    load = values[6] * (GRID_X < 0.3) + values[7] * (GRID_Y < 0.2)
    return spsolve(diffusion(blocks(values[:6], 3, 2)), load)[:, None]


@problem((0.2, 0.8), (0.2, 0.8))
def moving_source(x, y):
    source = np.exp(-((GRID_X - x) ** 2 + (GRID_Y - y) ** 2) / 0.02)
    return spsolve(diffusion(np.ones(CELLS**2)) + 30 * sparse.eye(CELLS**2), source)[:, None]


@problem((1, 100), (0.5, 1.5), (-1, 2))
def boundary_layer(peclet, wall, source):
    layer = np.expm1(peclet * X) / np.expm1(peclet)
    return wall * layer + source * (X - layer) / np.sqrt(peclet)


@problem((5, 200))
def kovasznay_flow(reynolds):
    rate = reynolds / 2 - np.sqrt(reynolds**2 / 4 + 4 * np.pi**2)
    wake = np.exp(rate * (1.5 * GRID_X - 0.5) + 2j * np.pi * GRID_Y)
    return np.concatenate([1 - wake.real, rate / (2 * np.pi) * wake.imag])[:, None]


@problem((0.7, 0.85), (0, 4))
def shock(mach, incidence):
    place = 0.3 + 2 * (mach - 0.7) + 0.04 * incidence
    return -(0.5 + 0.15 * incidence) * X**0.25 * (1 - np.tanh((X - place) / 0.03)) / np.sqrt(1 - mach**2) + X


@problem((2, 9))
def resonance(frequency):
    wavenumber = frequency * (1 + 0.08j)
    wave = np.sin(wavenumber * X) / np.cos(wavenumber)
    return np.concatenate([wave.real, wave.imag])


@problem((1, 10), (0.5, 2))
def hertz_contact(force, radius):
    half_width = 0.2 * np.sqrt(force * radius)
    return force / half_width * np.sqrt(np.maximum(1 - (X / half_width) ** 2, 0))


@problem((1, 3), (0.5, 2), (0, 1))
def noisy_solver(decay, height, idle):
    noise = np.random.default_rng(zlib.crc32(np.array([decay, height, idle]).tobytes())).normal(size=X.shape)
    return height * np.exp(-decay * X) * np.cos(3 * X * height) + 0.003 * noise


@problem((0.05, 2), (0.5, 20), (100, 500))
def quenched_rod(diffusivity, film, start):
    jumps = np.diff(np.eye(60), axis=0)
    matrix = diffusivity * 60**2 * jumps.T @ jumps
    matrix[-1, -1] += 60 / (1 / film + 1 / (120 * diffusivity))
    rates, shapes = np.linalg.eigh(matrix)
    return 20 + (start - 20) * shapes * shapes.sum(axis=0) @ np.exp(-np.outer(rates, T))


@problem((0.3, 0.8))
def pulse(speed):
    return np.exp(-(((X - 0.1 - speed * T) / 0.05) ** 2))


@problem((0.3, 0.7), (0.04, 0.1), (0.1, 0.25))
def spreading_pulse(speed, width, start):
    spread = np.sqrt(width**2 + 0.002 * T)
    return width / spread * np.exp(-(((X - start - speed * T) / spread) ** 2))


@problem((0.005, 0.05), (0.5, 1.5))
def burgers(viscosity, amplitude):
    """The Cole-Hopf solution from u = a sin 2πx, by quadrature."""
    y, t = np.linspace(-1.5, 2.5, 500), 0.4 * T[:, None]
    gap = X[::2, :, None] - y
    exponent = (amplitude * np.cos(2 * np.pi * y) / (2 * np.pi) - gap**2 / (2 * t)) / (2 * viscosity)
    weight = np.exp(exponent - exponent.max(axis=2, keepdims=True))
    return (weight * gap / t).sum(axis=2) / weight.sum(axis=2)


@problem((1, 3), (0.1, 2))
def plucked_string(tension, damping):
    n = np.arange(1, 8)
    motion = np.exp(-np.outer(damping * np.sqrt(n), T)) * np.cos(np.outer(np.pi * n * np.sqrt(tension), T))
    return np.sin(np.pi * X * n) * np.sin(0.3 * np.pi * n) / n**2 @ motion


@problem((1e-3, 1e-2), (5, 20))
def reaction_front(diffusivity, rate):
    return (1 + np.exp(np.sqrt(rate / (6 * diffusivity)) * (X - 0.1) - 5 * rate * T / 6)) ** -2.0


@problem((60, 200))
def vortex_street(reynolds):
    phase = 9 * GRID_X[:, None] - 2 * np.pi * 12 * 0.21 * (1 - 21 / reynolds) * T
    across = (GRID_Y[:, None] - 0.5) * reynolds**0.25 * 2
    growth = np.sqrt(1 - 47 / reynolds) / (1 + 5 * np.exp(-reynolds * T / 15))
    return 1 - np.exp(-(across**2)) * (0.5 + growth * (across * np.sin(phase) + 0.2 * np.cos(2 * phase)))


@problem((0, 1), (0.05, 0.3), (1, 100), (800, 1200))
def press_load(friction, exponent, speed, temperature):
    height = 1 - 0.6 * T[None]
    stress = np.exp(-0.003 * temperature) * (speed / height) ** exponent * (0.05 - np.log(height)) ** 0.2
    return stress / height * (1 + friction / (3 * height**1.5))


@cache
def dataset(name, runs, seed=0, tests=40):
    """Training and test runs. One parameter is sampled evenly, several by Latin hypercube."""
    function, ranges = (PROBLEMS | TUNING | HELD_OUT)[name]
    rng, (low, high) = np.random.default_rng([seed, runs, zlib.crc32(name.encode())]), ranges.T
    if len(ranges) == 1 and not seed:
        design = np.linspace(0, 1, runs)[:, None]
    else:
        design = qmc.LatinHypercube(len(ranges), rng=rng).random(runs)
    unseen = rng.random((tests, len(ranges)))  # over the whole ranges, so some lie outside the runs
    data = {"parameters": low + design * (high - low), "test_parameters": low + unseen * (high - low)}
    for prefix in ("", "test_"):
        data[f"{prefix}snapshots"] = np.array([function(*point) for point in data[f"{prefix}parameters"]])
    return data
