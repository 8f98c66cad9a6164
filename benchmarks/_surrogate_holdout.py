"""Problems that only check the surrogate. Fit no prior or margin to them."""

import numpy as np
from _surrogate_problems import CELLS, GRID_X, GRID_Y, HELD_OUT, T, X, blocks, diffusion, problem
from scipy import sparse
from scipy.integrate import odeint
from scipy.sparse.linalg import spsolve
from scipy.special import erfc

S = X[::5]


def integrated(rates, start, duration):
    return odeint(lambda state, _: rates(*state), start, duration * T, rtol=1e-11, atol=1e-11).T


@problem((0.5, 12), among=HELD_OUT)
def hartmann_flow(field):
    return 1 - np.cosh(field * S) / np.cosh(field)


@problem((0.02, 0.4), among=HELD_OUT)
def consolidation(coefficient):
    n = np.pi * (np.arange(30) + 0.5)
    return 2 * np.sin(S * n) / n @ np.exp(-coefficient * np.outer(n**2, T))


@problem((0.3, 1.5), (0.5, 4), among=HELD_OUT)
def polymer_melt(index, gradient):
    return index / (index + 1) * gradient ** (1 / index) * (1 - S ** (1 + 1 / index))


@problem((0.3, 1), (0.005, 0.05), among=HELD_OUT)
def tracer_column(speed, dispersion):
    return erfc((S - speed * T) / (2 * np.sqrt(dispersion * T))) / 2


@problem((0.2, 2), (0.5, 2), among=HELD_OUT)
def van_der_pol(damping, start):
    return integrated(lambda x, v: (v, damping * (1 - x**2) * v - x), [start, 0], 6)


@problem((1.2, 3), (10, 100), (-20, 40), among=HELD_OUT)
def thick_cylinder(ratio, inside, outside):
    mean, swing = (inside - outside * ratio**2), (inside - outside) * (ratio / (1 + (ratio - 1) * S)) ** 2
    return np.concatenate([mean - swing, mean + swing]) / (ratio**2 - 1)


@problem((600, 1200), (0.2, 0.9), (5, 100), among=HELD_OUT)
def radiating_billet(start, emissivity, film):
    def rate(kelvin):
        return -(5.67e-8 * emissivity * (kelvin**4 - 300**4) + film * (kelvin - 300)) / 2e4

    return integrated(rate, [start + 273], 400) - 273


@problem((20, 60), (15, 70), (0.005, 0.05), among=HELD_OUT)
def projectile(speed, angle, drag):
    def rates(x, y, u, v):
        return u, v, -drag * np.hypot(u, v) * u, -drag * np.hypot(u, v) * v - 9.81

    start = [0, 0, speed * np.cos(np.radians(angle)), speed * np.sin(np.radians(angle))]
    return integrated(rates, start, 3)[:2]


@problem((0.05, 0.4), (2, 10), (100, 300), (0, 60), among=HELD_OUT)
def friction_hill(friction, slenderness, strength, tension):
    sliding = (strength - tension) * np.exp(2 * friction * slenderness * (1 - S))
    return np.minimum(sliding, strength * (1 + slenderness * (1 - S)))


@problem((50, 200), (2, 6), (0.2, 0.6), (40, 120), among=HELD_OUT)
def creep_strain(stress, exponent, hardening, modulus):
    return np.array([[stress / modulus + (stress / 120) ** exponent * 10**hardening]])


@problem((0.2, 3), (0.3, 3), (0.5, 2), (60, 120), (5, 30), among=HELD_OUT)
def heat_exchanger(size, hot_flow, cold_flow, hot, cold):
    both = 1 / hot_flow + 1 / cold_flow
    passed = (hot - cold) * -np.expm1(-size * both * S) / both
    return np.concatenate([hot - passed / hot_flow, cold + passed / cold_flow])


@problem((0.5, 5), (0.5, 5), (0, 20), (0.3, 0.7), (0.1, 0.3), (1, 3), among=HELD_OUT)
def cooled_chip(left, right, loss, place, width, power):
    source = power * np.exp(-((GRID_X - place) ** 2 + (GRID_Y - 0.3) ** 2) / width**2)
    return spsolve(diffusion(blocks([left, right], 2, 1)) + loss * sparse.eye(CELLS**2), source)[:, None]


@problem(*[(1, 10)] * 6, (0, 2), (-1, 1), among=HELD_OUT)
def shear_frame(*values):
    """The sway of six storeys under wind and a force on the roof."""
    return ((values[6] * np.arange(6, 0, -1) / 6 + values[7]) / values[:6]).cumsum()[:, None]


@problem(*[(-1, 1)] * 8, among=HELD_OUT)
def random_aquifer(*amplitudes):
    waves = [np.cos(np.pi * (k % 3) * GRID_X) * np.cos(np.pi * (k // 3) * GRID_Y) for k in range(1, 9)]
    field = np.dot(amplitudes / np.sqrt(np.arange(1, 9)), waves)
    return spsolve(diffusion(np.exp(field)), 1.0 * (GRID_Y < 0.2))[:, None]


@problem(*[(0.5, 4)] * 4, *[(0, 1)] * 3, (1, 20), among=HELD_OUT)
def heated_board(*values):
    source = blocks(values[4:7], 3, 1)
    return spsolve(diffusion(blocks(values[:4], 2, 2)) + values[7] * sparse.eye(CELLS**2), source)[:, None]


@problem(*[(1, 5)] * 3, *[(0.03, 0.1), (0.15, 0.4), (0.6, 2)], (0.5, 3), (0.5, 2), among=HELD_OUT)
def relaxing_rubber(*values):
    moduli, times = np.array(values[:3]), np.array(values[3:6])
    return values[7] * (values[6] + moduli @ np.exp(-T / times[:, None]))[None]
