"""The picture of a campaign over time: power against time, and one link's delay–Doppler spectrum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from raytrace.analysis.delay_domain import spacing_of
from raytrace.base.constants import FilePath
from raytrace.base.units import format_frequency
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK
from raytrace.plots.common.selection import decibels
from raytrace.sounding.over_time import TimedData

_MOST_LINKS = 6
_SPECTRUM_DB = 60


def draw_over_time(
    path: FilePath, campaign: TimedData, link: tuple[int, int] | None = None, window: Any = "hann"
) -> None:
    """`link` is (tx, rx); by default the one whose power varies most."""
    gains = campaign.gain_db.swapaxes(1, 2)
    swings = np.ptp(np.maximum(gains, -400), axis=0)
    links = sorted(((tx, rx) for tx, rx in np.ndindex(swings.shape)), key=lambda each: (each != link, -swings[each]))
    band = " to ".join(map(format_frequency, (campaign.frequencies.min(), campaign.frequencies.max())))
    with picture(path, (12, 5.2)) as figure:
        power, spectrum = figure.subplots(1, 2)
        figure.suptitle(f"{len(campaign):,} snapshots, {band}", x=0.01, ha="left", color=INK)
        for tx, rx in links[:_MOST_LINKS]:
            marker = "o" if len(campaign) == 1 else ""
            power.plot(campaign.times, gains[:, tx, rx], marker=marker, linewidth=1.1, label=_name(campaign, tx, rx))
        among = f", {_MOST_LINKS} of {len(links):,} links" if len(links) > _MOST_LINKS else ""
        power.set(xlabel="time (s)", ylabel="gain, mean of ports and tones (dB)", title=f"Power against time{among}")
        power.ticklabel_format(useOffset=False)
        power.legend(loc="upper left", bbox_to_anchor=(0, -0.12), ncols=2)
        _draw_spectrum(spectrum, campaign, *links[0], window)


def _name(campaign: TimedData, tx: int, rx: int) -> str:
    return f"{shortened(campaign.tx_names[tx])} to {shortened(campaign.rx_names[rx])}"


def _draw_spectrum(axes: Axes, campaign: TimedData, tx: int, rx: int, window: Any) -> None:
    is_even = spacing_of(campaign.times) and spacing_of(campaign.frequencies)
    if not is_even or not campaign.response[:, rx, :, tx].any():
        axes.set_axis_off()
        reason = "No path arrives" if is_even else "A spectrum needs evenly spaced times and tones"
        axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes, color=INK)
        return
    delays, shifts, power = campaign.delay_doppler(tx, rx, window=window)
    level = np.maximum(decibels(power / power.max()), -_SPECTRUM_DB)
    seen = np.flatnonzero(level.max(axis=0) > min(max(-_SPECTRUM_DB, np.median(level) + 15), -1))
    shown = slice(seen[-1] + seen[-1] // 10 + 16)
    style: dict[str, Any] = {"cmap": "viridis", "vmin": -_SPECTRUM_DB, "vmax": 0, "rasterized": True}
    mesh = axes.pcolormesh(delays[shown] * 1e9, shifts, level[:, shown], **style)
    axes.figure.colorbar(mesh, ax=axes, label="dB below the peak", pad=0.01)
    axes.set(xlabel="delay (ns)", ylabel="Doppler shift (Hz)")
    axes.set_title(f"Delay–Doppler spectrum, {_name(campaign, tx, rx)}")
    axes.grid(False)
