"""Check both solvers against exact solutions: `python -m benchmarks.fullwave.check`.

The exit status is 1 if an error passes its bound.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.constants import speed_of_light

from benchmarks.fullwave import plan_solver, profile_solver
from benchmarks.fullwave.profile_solver import Knife, Surface

# The wavelength is 1 m, and a point is x + jy.
K = 2 * np.pi
FREQUENCY = speed_of_light
PERMITTIVITY = 10 - 4j
RADIUS, SOURCE, RECEIVERS = 3.0, -8.0, np.array([6 + 0j, 4 + 3j, -2 + 5j])


class Finding(NamedTuple):
    case: str
    error: float
    bound: float


def relative_error(solved: np.ndarray, exact: np.ndarray) -> float:
    return float(np.max(abs(solved / exact - 1)))


def as_rows(points: np.ndarray) -> np.ndarray:
    return np.array([points.real, points.imag])


def exact_half_plane(source: complex, receiver: complex, hard: bool) -> complex:
    """The eigenfunction series over free space, for a screen that hangs down from the origin."""
    source_azimuth, azimuth = (1.5 * np.pi - np.angle([source, receiver])) % (2 * np.pi)
    nearer, farther = sorted([abs(source), abs(receiver)])
    orders = np.arange(0, 2.5 * K * farther) / 2
    mode = np.cos if hard else np.sin
    radial = special.jv(orders, K * nearer) * special.hankel2(orders, K * farther)
    terms = np.where(orders > 0, 2, 1) * radial * mode(orders * azimuth) * mode(orders * source_azimuth)
    return terms.sum() / special.hankel2(0, K * abs(receiver - source))


def exact_circle(leakage: complex | None) -> np.ndarray:
    """The field round a circle on which ∂u/∂n = jk·leakage·u, or else u = 0."""
    orders, size = np.arange(-60, 61), K * RADIUS
    standing, outgoing = special.jv(orders, size), special.hankel2(orders, size)
    if leakage is not None:
        standing = special.jvp(orders, size) - 1j * leakage * standing
        outgoing = special.h2vp(orders, size) - 1j * leakage * outgoing
    radial = special.hankel2(orders, K * abs(SOURCE)) * special.hankel2(orders, K * abs(RECEIVERS[:, None]))
    terms = standing / outgoing * radial * np.exp(1j * orders * np.angle(RECEIVERS[:, None] / SOURCE))
    return -0.25j * (special.hankel2(0, K * abs(RECEIVERS - SOURCE)) - terms.sum(axis=1))


def check_profile_solver() -> Iterator[Finding]:
    source, receivers = -20 + 2j, 40 + 1j * np.array([4, 0, -6])
    ring = as_rows(RADIUS * np.exp(1j * np.linspace(2 * np.pi, 0, 453)))
    inside = np.random.default_rng(0).uniform(-0.65 * RADIUS, 0.65 * RADIUS, (2, 200))
    incident = profile_solver.line_sources(K, np.array([[SOURCE], [0]]))
    for name, hard in (("soft", False), ("hard", True)):
        ends = [(source.real, source.imag)], as_rows(receivers).T
        solved = profile_solver.relative_field([Knife(0, 0)], *ends, FREQUENCY, Surface(hard))[:, 0]
        exact = np.array([exact_half_plane(source, receiver, hard) for receiver in receivers])
        yield Finding(f"profile: {name} half plane", relative_error(solved, exact), 1e-4)

        for material, surface in (("conducting", Surface(hard)), ("lossy", Surface(hard, PERMITTIVITY))):
            added = profile_solver.scattered_field(K, ring, incident, surface, inside)
            solved = (incident(as_rows(RECEIVERS)) + added(as_rows(RECEIVERS)))[:, 0]
            exact = exact_circle(None if surface.has_no_field else surface.leakage)
            yield Finding(f"profile: {name} {material} circle", relative_error(solved, exact), 1e-2)


def check_plan_solver() -> Iterator[Finding]:
    admittance = np.sqrt(PERMITTIVITY - 0.5)
    ring = RADIUS * np.exp(1j * np.linspace(0, 2 * np.pi, 301))
    solved = plan_solver.field(np.column_stack([ring[:-1], ring[1:]]), admittance, K, np.array([SOURCE]), RECEIVERS)
    yield Finding("plan: lossy circle", relative_error(solved[:, 0], exact_circle(admittance)), 1e-2)

    block, source = np.array([0, 20, 20 + 12j, 12j]), np.array([-4 - 5j])
    points = np.array([23 + 9j, 14 + 15j, 8 + 6j])
    coarse, fine = (
        plan_solver.field(plan_solver.panels_of([block], 1, longest), admittance, K, source, points)[:, 0]
        for longest in (1.8, 0.6)
    )
    yield Finding("plan: behind a block, against a finer mesh", relative_error(coarse[:2], fine[:2]), 1e-2)
    leak = abs(coarse[2] / plan_solver.green(K, abs(points[2] - source[0])))
    yield Finding("plan: inside the block, over free space", leak, 1e-3)

    gain_db = plan_solver.mean_gain_db([block + 1e7], PERMITTIVITY, FREQUENCY, source, source + 50, radius=1)
    yield Finding("plan: mean gain in free space", relative_error(10 ** (gain_db / 10), (4 * np.pi * 50) ** -2), 1e-2)


def main() -> int:
    findings = [*check_profile_solver(), *check_plan_solver()]
    for case, error, bound in findings:
        print(f"{case}: {error:.1e} (at most {bound:.0e})")
    return int(not all(finding.error <= finding.bound for finding in findings))


if __name__ == "__main__":
    sys.exit(main())
