"""A microwave link over hills and buildings: how high must the far antenna be?

    python examples/microwave_link.py [PICTURE]

The script prints the least mast that clears the Fresnel zone, and draws the profile and the loss against height.
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import raytrace as rt

FREQUENCY = 7.5e9
WAVELENGTH = 299_792_458 / FREQUENCY
EARTH_RADIUS = 6_371_000
USUAL_AIR, POOR_AIR = 4 / 3, 2 / 3  # earth factors
WANTED_CLEARANCE = 0.6  # in radii of the first Fresnel zone

# The site is invented. Distances and heights above the sea are in metres.
GROUND_X = 1000 * np.array([0, 0.6, 2, 3.5, 4.6, 5.2, 6, 7.5, 9, 10.5, 11.6, 12.6, 13.4, 14])
GROUND_Z = np.array([132, 118, 96, 104, 127, 131, 112, 88, 84, 97, 108, 109, 114, 120])
BUILDINGS = [  # the front, the roof above the sea, and the width along the link
    rt.Plateau(x=10_900, top=122, width=60, material="concrete"),
    rt.Plateau(x=11_700, top=139, width=45, material="concrete"),
    rt.Plateau(x=12_300, top=127, width=80, material="brick"),
]
LENGTH = GROUND_X[-1]
NEAR_MAST = 25
FAR_MASTS = np.arange(2, 50.1, 0.2)

# Where the clearance is judged: every 10 m, and at every corner.
CORNERS = [*GROUND_X[1:-1], *(building.x + along for building in BUILDINGS for along in (0, building.width))]
X = np.union1d(np.arange(10, LENGTH, 10), CORNERS)


def ends(far_mast: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The two antennas, each as (x, z)."""
    return (0, GROUND_Z[0] + NEAR_MAST), (LENGTH, GROUND_Z[-1] + far_mast)


def free_space_loss_db() -> float:
    """The loss with no obstacle, with the air's absorption. For a rainy day, give `rain_mm_h` too."""
    return -rt.trace(rt.Scene(), [0, 0, 0], [LENGTH, 0, 0], FREQUENCY, gases=True).gain_db[0]


def total_loss_db(far_masts: np.ndarray, earth_factor: float, method: str = "wave") -> np.ndarray:
    """The loss between isotropic antennas, for each height of the far mast."""
    hills = rt.Outline(np.column_stack([GROUND_X, GROUND_Z]), material="medium_dry_ground")
    source, receivers = ends(0)[0], [ends(mast)[1] for mast in far_masts]
    obstacles = [hills, *BUILDINGS]
    over_free_space = rt.profile_loss(
        obstacles, source, receivers, FREQUENCY, "vertical", method, earth_factor=earth_factor
    )
    return free_space_loss_db() + over_free_space


def bulge(x: np.ndarray, earth_factor: float) -> np.ndarray:
    """How far the Earth rises above the chord between the ends."""
    return x * (LENGTH - x) / (2 * earth_factor * EARTH_RADIUS)


def fresnel_radius(x: np.ndarray) -> np.ndarray:
    return np.sqrt(WAVELENGTH * x * (LENGTH - x) / LENGTH)


def ray(x: np.ndarray, far_mast: float) -> np.ndarray:
    return np.interp(x, *np.transpose(ends(far_mast)))


def clearance(far_mast: float, earth_factor: float) -> np.ndarray:
    """How far the direct ray passes over the ground or the roof at each X, in Fresnel radii."""
    tops = np.interp(X, GROUND_X, GROUND_Z)
    for building in BUILDINGS:
        tops[(building.x <= X) & (building.x + building.width >= X)] = building.top
    return (ray(X, far_mast) - tops - bulge(X, earth_factor)) / fresnel_radius(X)


def least_mast(earth_factor: float) -> float:
    for mast in FAR_MASTS:
        if clearance(mast, earth_factor).min() >= WANTED_CLEARANCE:
            return mast
    sys.exit(f"no far mast of up to {FAR_MASTS[-1]:g} m gives the clearance: raise the near one")


def draw_profile(axes: Axes, mast: float) -> None:
    km, line, radius = X / 1000, ray(X, mast), fresnel_radius(X)
    ground, floor = np.interp(X, GROUND_X, GROUND_Z) + bulge(X, USUAL_AIR), GROUND_Z.min() - 10
    axes.fill_between(km, line - radius, line + radius, color="C9", alpha=0.2, lw=0, label="first Fresnel zone")
    axes.plot(km, line, color="k", lw=1, label="direct ray")
    axes.plot(km, line - WANTED_CLEARANCE * radius, "--", color="C9", label=f"{WANTED_CLEARANCE} radii below it")
    fronts, tops, widths = np.transpose([(building.x, building.top, building.width) for building in BUILDINGS])
    heights = tops + bulge(fronts, USUAL_AIR) - floor
    axes.bar(fronts / 1000, heights, widths / 1000, floor, align="edge", color="dimgrey", label="buildings")
    axes.fill_between(km, floor, ground, color="tan", lw=0, zorder=2, label="ground, with the bulge")
    for (x, z), foot in zip(ends(mast), GROUND_Z[[0, -1]], strict=True):
        axes.plot([x / 1000] * 2, [foot, z], color="k", lw=2, marker="o", markevery=[1])

    clearances = clearance(mast, USUAL_AIR)
    tightest = clearances.argmin()
    gap = clearances[tightest] * radius[tightest]
    label = f"least clearance: {gap:.1f} m,\nor {clearances[tightest]:.2f} radii"
    axes.plot(
        [km[tightest]] * 2,
        [line[tightest] - gap, line[tightest]],
        color="C3",
        lw=2.5,
        solid_capstyle="butt",
        label=label,
    )
    axes.set(xlabel="distance (km)", ylabel="height (m)", ylim=(floor, None))
    axes.set_title(f"{FREQUENCY / 1e9:g} GHz, with masts of {NEAR_MAST:g} m and {mast:g} m, in usual air")


def draw_losses(axes: Axes, mast: float) -> None:
    axes.plot(FAR_MASTS, total_loss_db(FAR_MASTS, USUAL_AIR), color="C0", label="usual air")
    axes.plot(FAR_MASTS, total_loss_db(FAR_MASTS, POOR_AIR), color="C1", label="poor air")
    axes.plot(
        FAR_MASTS, total_loss_db(FAR_MASTS, USUAL_AIR, "bullington"), "--", color="C2", label="Bullington, usual air"
    )
    axes.axhline(free_space_loss_db(), color="k", lw=1, ls=":", label="free space")
    axes.axvline(mast, color="C4", lw=1, label=f"least mast: {mast:g} m")
    axes.set(xlabel="height of the far mast (m)", ylabel="total loss (dB)", title="Loss between isotropic antennas")
    axes.grid(alpha=0.3)


def main(picture: str = "microwave_link.png") -> None:
    mast = least_mast(USUAL_AIR)
    print(f"free space: {free_space_loss_db():.1f} dB\nleast far mast: {mast:g} m")
    for name, factor in (("usual air", USUAL_AIR), ("poor air", POOR_AIR)):
        loss_db = total_loss_db(np.array([mast]), factor)[0]
        print(f"{name}: clearance {clearance(mast, factor).min():.2f} radii, total loss {loss_db:.1f} dB")

    figure = Figure(figsize=(10, 7), layout="constrained")
    for axes, draw in zip(figure.subplots(2), (draw_profile, draw_losses), strict=True):
        draw(axes, mast)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    figure.savefig(picture, dpi=110)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
