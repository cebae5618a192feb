"""IEEE 802.15.3c over the office's 20 links, as M.-T. Martínez-Inglés's doctoral thesis (Cartagena) studies it.

    python examples/office_throughput.py [PICTURE]

Four elements of a 6 × 6 grid send to a line of four. The script prints the least SNR for each code and each choice of
elements, beside the thesis's, and draws the rate against the distance.
"""

import sys
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import raytrace as rt

CARRIER = 60.48e9  # the standard's second channel
TONE_SPACING = 2640e6 / 512
TONES = CARRIER + TONE_SPACING * (np.arange(336) - 167.5)
ELEMENT_SPACING = 0.002
# The grid's ports count row by row.
CHOICES = {"corners": [0, 5, 30, 35], "centre": [14, 15, 20, 21], "row": [13, 14, 15, 16], "diagonal": [7, 14, 21, 28]}

# The link budget is this script's own. It enters the picture, and not the least SNRs.
POWER_DBM, NOISE_FIGURE_DB = 0, 10
NOISE_DBM = -174 + 10 * np.log10(len(TONES) * TONE_SPACING) + NOISE_FIGURE_DB

SNRS_DB = np.arange(-5, 30, 0.1)
SHARE_DELIVERED = 0.99


class Case(NamedTuple):
    """A row of the thesis's table."""

    code: str
    mcs: int
    printed_gbit_s: float
    printed_snr_db: float


CASES = (Case("quasi-orthogonal", 7, 5.77, 9.5), Case("orthogonal", 7, 2.88, 6.0), Case("siso", 1, 1.54, 3.5))


def office_links() -> tuple[np.ndarray, np.ndarray]:
    """The distances, and the responses as (link, rx port, tx port, tone), nearest first."""
    office = rt.load_scene("thesis_office")
    omni = office.receivers[0].antenna
    grid = rt.Array.planar(6, 6, ELEMENT_SPACING, plane="xy", element=omni)
    line = rt.Array.linear(4, ELEMENT_SPACING, element=omni)
    paths = rt.trace(office, frequency=CARRIER)
    responses = rt.frequency_response(paths, TONES, grid, line)[0].swapaxes(0, 1)
    distances = np.linalg.norm(paths.tx_positions - paths.rx_positions, axis=1)
    order = np.argsort(distances)
    return distances[order], responses[order]


def choices_for(code: str, responses: np.ndarray) -> dict[str, np.ndarray]:
    if code == "siso":
        return {"one element": responses[:, :1, :1]}
    return {name: responses[:, :, ports] for name, ports in CHOICES.items()}


def least_snr_db(h: np.ndarray, case: Case) -> float:
    rates = rt.metrics.throughput(h, SNRS_DB, case.mcs, case.code)
    return SNRS_DB[np.argmax(rates >= SHARE_DELIVERED * rates[-1])]


def print_least_snrs(responses: np.ndarray) -> None:
    print(f"The least SNR at which {SHARE_DELIVERED:.0%} of the packets arrive, over {len(responses)} links\n")
    print("code              MCS  Gbit/s (printed)  elements     least  median  most dB (printed)")
    for case in CASES:
        for name, links in choices_for(case.code, responses).items():
            rate = rt.metrics.throughput(links[0], SNRS_DB[-1], case.mcs, case.code) / 1e9
            least, median, most = np.percentile([least_snr_db(h, case) for h in links], [0, 50, 100])
            print(
                f"{case.code:17} {case.mcs:3}  {rate:6.4g} ({case.printed_gbit_s})     {name:12} "
                f"{least:5.1f} {median:7.1f} {most:5.1f}    ({case.printed_snr_db})"
            )


def draw_rates(distances: np.ndarray, responses: np.ndarray, picture: str) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    styles = iter(zip(["C0", "C1", "C2", "C3"] * 2 + ["k"], "os^vos^vD", strict=True))
    panels = figure.subplots(1, len(CASES), sharex=True, sharey=True)
    for axes, case in zip(panels, CASES, strict=True):
        for name, links in choices_for(case.code, responses).items():
            rates = [rt.metrics.throughput(h, POWER_DBM - NOISE_DBM, code=case.code, normalize=False) for h in links]
            colour, marker = next(styles)
            axes.plot(distances, np.array(rates) / 1e9, marker, color=colour, fillstyle="none", label=name)
        axes.set(title=case.code, xlabel="distance (m)")
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="throughput with the best MCS (Gbit/s)", ylim=(-0.2, 6))
    figure.legend(handles=[*panels[0].lines, *panels[-1].lines], loc="outside right center", title="sending from")
    figure.suptitle(f"{POWER_DBM} dBm in all, and a noise figure of {NOISE_FIGURE_DB} dB")
    figure.savefig(picture, dpi=130)
    print(f"\nwrote {picture}")


if __name__ == "__main__":
    distances, responses = office_links()
    print_least_snrs(responses)
    draw_rates(distances, responses, sys.argv[1] if len(sys.argv) > 1 else "office_throughput.png")
