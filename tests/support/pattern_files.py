"""Antenna patterns with closed forms, written as solvers and planners write them."""

import numpy as np


def crossed_dipoles(zenith_deg, azimuth_deg):
    """Along θ̂ and φ̂: short wires along −z and y, in quadrature, which are right-handed towards +x."""
    theta, phi = np.radians([zenith_deg, azimuth_deg])
    return 0.75**0.5 * np.array([np.sin(theta) - 1j * np.cos(theta) * np.sin(phi), -1j * np.cos(phi)])


def cst_text(step, unit="dBi", swept=False):
    label = {"dBi": "dBi   ", "linear": "      ", "V/m": "V/m   "}[unit]
    total = "E   " if unit == "V/m" else "Gain"

    def size(amplitude):
        return {"dBi": 20 * np.log10(amplitude + 1e-10), "linear": amplitude**2, "V/m": 3 * amplitude}[unit]

    header = f"Theta [deg.]  Phi   [deg.]  Abs({total})[{label}]   Abs(Theta)[{label}]  Phase(Theta)[deg.]  "
    lines = [f"{header}Abs(Phi  )[{label}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]    ", "-" * 150]
    for azimuth in range(-90, 91, step) if swept else range(0, 360, step):
        for zenith in range(-180, 180, step) if swept else range(0, 181, step):
            field = crossed_dipoles(zenith, azimuth)
            parts = "".join(f"{size(abs(each)):20.4e}{np.angle(each, deg=True) % 360:16.3f}" for each in field)
            lines.append(f"{zenith:8.3f}{azimuth:16.3f}{size(np.linalg.norm(field)):20.4e}{parts}    4.000e+001")
    return "\n".join(lines) + "\n"


def ffd_text(step, watts=(1,)):
    """One frequency for each power put in. The intensity (r·E)²/2η is the gain times the power over 4π."""
    zeniths, azimuths = range(0, 181, step), range(-180, 181, step)
    lines = [f"0 180 {len(zeniths)}", f"-180 180 {len(azimuths)}", f"Frequencies {len(watts)}"]
    for number, power in enumerate(watts, 1):
        lines.append(f"Frequency {number}e9")
        volts = np.sqrt(2 * 376.73 * power / (4 * np.pi))
        fields = (volts * crossed_dipoles(zenith, azimuth) for zenith in zeniths for azimuth in azimuths)
        lines += [" ".join(f"{part:.6e}" for part in field.view(float)) for field in fields]
    return "\n".join(lines) + "\n"


def ant_text(loss, count=720):
    """From a loss in dB by the angle clockwise, from −180° to 180°, and the angle below the horizon."""
    horizontal = loss((np.arange(360) + 180) % 360 - 180, 0)
    vertical = [*loss(0, np.arange(-90, 91)), *loss(180, np.arange(89, -90, -1))]
    return "".join(f"{-each:.3f}\n" for each in [*horizontal, *vertical][:count])
