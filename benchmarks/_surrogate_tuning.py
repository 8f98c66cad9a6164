"""Further problems on which the surrogate's priors and margins were chosen."""

import numpy as np
from _surrogate_problems import CELLS, GRID_X, GRID_Y, TUNING, T, X, blocks, diffusion, problem
from scipy import sparse
from scipy.integrate import odeint
from scipy.sparse.linalg import spsolve
from scipy.special import erfc, exp1, i0, j0

S = X[::5]


@problem((20, 80), (5, 30), (0.02, 0.08), among=TUNING)
def cooling_fin(conductivity, film, length):
    m = length * np.sqrt(film / conductivity / 0.002)
    return np.cosh(m * (1 - S)) / np.cosh(m)


@problem((1, 4), (2, 6), among=TUNING)
def hanging_cable(tension, weight):
    a = tension / weight
    return a * (np.cosh((S - 0.5) / a) - np.cosh(0.5 / a))


@problem((0.3, 1), (0, 0.2), (1.5, 3), among=TUNING)
def rubber_strip(first, second, final_stretch):
    stretch = 1 + (final_stretch - 1) * T[None]
    return 2 * (stretch - stretch**-2) * (first + second / stretch)


@problem((0.05, 0.15), (2, 5), (6, 11), (1, 2), (1, 2), among=TUNING)
def well_flow(radius, reach, head, upper, lower):
    log = np.log(100 * reach / radius)
    return np.array([[upper * head / (log * (1 + 0.02 / (log * radius**2) + upper / lower))]])


@problem((0.02, 0.5), (0.5, 2), among=TUNING)
def carburising(diffusivity, surface):
    return 0.2 + surface * erfc(S / (2 * np.sqrt(diffusivity * T)))


@problem((0.5, 2), (0.1, 1), among=TUNING)
def pendulum(start, damping):
    def rates(state, _):
        return state[1], -np.sin(state[0]) - damping * state[1]

    return odeint(rates, [start, 0], 8 * T, rtol=1e-11, atol=1e-11).T


@problem((2, 8), among=TUNING)
def drum(wavenumber):
    return j0(wavenumber * S) * np.cos(0.5 * wavenumber * T)


@problem((0.5, 3), among=TUNING)
def journal_bearing(load):
    eccentricity, angle = load / (1 + load), np.pi * S
    return eccentricity * np.sin(angle) / (1 + eccentricity * np.cos(angle)) ** 3


@problem((-1, 1), (-1, 1), (-1, 1), (-1, 1), among=TUNING)
def random_medium(*amplitudes):
    waves = [np.sin(np.pi * k * GRID_X) * np.cos(np.pi * (5 - k) * GRID_Y) / k for k in range(1, 5)]
    return spsolve(diffusion(np.exp(np.dot(amplitudes, waves))), np.ones(CELLS**2))[:, None]


@problem((100, 300), (0.02, 0.2), (2, 6), among=TUNING)
def plastic_bending(strength, hardening, curvature):
    elastic = 200 * curvature * S * T
    return np.minimum(elastic, strength + hardening * (elastic - strength))


@problem((0.2, 0.8), (1, 3), among=TUNING)
def point_load(place, force):
    near, far = np.minimum(S, place), 1 - np.maximum(S, place)
    return force * near * far * (1 - near**2 - far**2)


@problem((0.5, 1.5), (1, 3), (0.1, 0.3), among=TUNING)
def weld_pass(speed, power, depth):
    ahead = S - speed * T
    distance = np.hypot(ahead, depth)
    return 1 + power / distance * np.exp(-2 * speed * (distance + ahead))


@problem((1, 6), (0.5, 2), among=TUNING)
def catalyst_pellet(modulus, surface):
    return surface * i0(modulus * S) / i0(modulus)


@problem((20, 100), (1, 4), (0.5, 2), among=TUNING)
def beam_on_soil(soil, stiffness, force):
    decay = (soil / (4 * stiffness)) ** 0.25
    return force * decay / (2 * soil) * np.exp(-2 * decay * S) * np.sin(2 * decay * S + np.pi / 4)


@problem((50, 150), (100, 300), (3, 15), among=TUNING)
def hardening_curve(start, gain, rate):
    return start - gain * np.expm1(-0.4 * rate * T[None])


@problem((0.1, 0.3), (5, 20), (10, 100), (0.01, 0.05), among=TUNING)
def pipe_loss(radius, outside, inside, conductivity):
    wall = np.log(1 + 0.05 / radius) / conductivity
    return np.array([[1 / (1 / (inside * radius) + wall + 1 / (outside * (radius + 0.05)))]])


@problem((0.5, 5), (0.1, 1), among=TUNING)
def drawdown(transmissivity, storage):
    return exp1((S + 0.1) ** 2 * storage / (4 * transmissivity * T)) / transmissivity


@problem((1.5, 4), (0.3, 1), among=TUNING)
def epidemic(contact, recovery):
    def rates(state, _):
        infections = contact * state[0] * state[1]
        return -infections, infections - recovery * state[1]

    return odeint(rates, [0.98, 0.02], 8 * T, rtol=1e-11, atol=1e-11).T


@problem((1, 20), among=TUNING)
def oscillating_wall(frequency):
    depth = S * np.sqrt(frequency)
    return np.exp(-depth) * np.cos(2 * np.pi * T - depth)


@problem((0.05, 0.9), among=TUNING)
def beam_column(load):
    k = np.pi * np.sqrt(load)
    return (np.cos(k * (S - 0.5)) / np.cos(k / 2) - 1) / k**4 - S * (1 - S) / (2 * k**2)


@problem((0, 3), (-1, 1), (1, 30), (0.2, 0.8), among=TUNING)
def graded_plate(grading, tilt, loss, place):
    matrix = diffusion(np.exp(grading * GRID_X + tilt * GRID_Y)) + loss * sparse.eye(CELLS**2)
    return spsolve(matrix, 1 / (1 + 10 * (GRID_X - place) ** 2))[:, None]


@problem((0.1, 0.6), (1, 3), (0.5, 2), among=TUNING)
def plug_flow(strength, gradient, viscosity):
    sheared = np.maximum(S, strength / gradient)
    return (gradient * (1 - sheared**2) / 2 - strength * (1 - sheared)) / viscosity


@problem((0.1, 0.4), (0, 1), among=TUNING)
def plate_with_a_hole(radius, biaxiality):
    ratio = (radius / (radius + S)) ** 2
    return (1 + biaxiality) * (1 + ratio) + (1 - biaxiality) * (1 + 3 * ratio**2)


@problem((0.4, 1), (0.02, 0.1), (0, 2), among=TUNING)
def plume(wind, diffusivity, decay):
    spread = 4 * diffusivity * (T + 0.1)
    return np.exp(-((S - wind * T) ** 2) / spread - decay * T) / np.sqrt(spread)


@problem(*[(0.5, 2)] * 5, (-1, 2), (0, 3), among=TUNING)
def stepped_cantilever(*values):
    """Five depths, a force at the tip and a spread load."""
    s = S[:, 0]
    curvature = (values[5] * (1 - s) + values[6] * (1 - s) ** 2 / 2) / np.repeat(values[:5], 8) ** 3
    return curvature.cumsum().cumsum()[:, None]


@problem(*[(0.2, 3)] * 4, (2, 30), (2, 30), (300, 900), (0, 40), among=TUNING)
def layered_wall(*values):
    resistance = np.r_[1 / values[4], 0.01 / np.repeat(values[:4], 10), 1 / values[5]].cumsum()
    return (values[6] + (values[7] - values[6]) * resistance[:-1] / resistance[-1])[:, None]


@problem(*[(0.1, 1)] * 9, among=TUNING)
def nine_blocks(*conductivities):
    return spsolve(diffusion(blocks(conductivities, 3, 3)), np.ones(CELLS**2))[:, None]


@problem(*[(0.5, 3)] * 5, (0.5, 1.5), among=TUNING)
def reaction_chain(*values):
    rates = np.diag(values[:4], -1) - np.diag(values[:5])
    return odeint(lambda state, _: rates @ state, values[5] * np.eye(5)[0], 3 * T, rtol=1e-11, atol=1e-11).T


@problem((0.2, 5), (-2, 2), (0, 1), among=TUNING)
def heated_slab(conductivity, source, wall):
    return wall * (1 - S) + source * S * (1 - S) / conductivity
