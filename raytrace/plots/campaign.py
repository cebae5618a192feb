"""The picture of a campaign: one link's delay profile and angle–delay spectrum, and every link's loss."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from raytrace.analysis import path_loss
from raytrace.analysis.delay_domain import spacing_of
from raytrace.analysis.path_metrics import Table, link_slices
from raytrace.antennas.directions import angles
from raytrace.base.constants import SPEED_OF_LIGHT, FilePath
from raytrace.base.units import format_frequency
from raytrace.channel.coupling import path_power
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK, SERIES
from raytrace.plots.common.selection import decibels
from raytrace.sounding.angle_delay import angle_delay_spectrum
from raytrace.sounding.data import CampaignData
from raytrace.sounding.metrics import loss_groups, profile

_RANGE_DB, _SPECTRUM_DB = 55, 40
_MOST_MARKS = 40
# The urban laws of 3GPP count heights from 1 m, and take terminals up to the eighth floor.
_LOWEST_TERMINAL, _HIGHEST_TERMINAL = 1.1, 22.5
_SCENARIO_NAMES = {"inh": "InH", "umi": "UMi", "uma": "UMa", "rma": "RMa"}


def draw_campaign(
    path: FilePath,
    campaign: CampaignData,
    table: Table,
    link: tuple[int, int] | None = None,
    window: Any = "hann",
    baseline: str | None = None,
) -> None:
    """`link` is (tx, rx); by default the one of median loss."""
    if link is None:
        heard = np.argsort(table["path_loss_db"], kind="stable")[: max(np.isfinite(table["path_loss_db"]).sum(), 1)]
        link = int(table["tx"][heard[len(heard) // 2]]), int(table["rx"][heard[len(heard) // 2]])
    band = " to ".join(map(format_frequency, (campaign.frequencies.min(), campaign.frequencies.max())))
    with picture(path, (12.5, 7.2)) as figure:
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.6, 1))[0]
        above, below = left.subplots(2)
        figure.suptitle(f"{band} on {len(campaign.frequencies):,} tones", x=0.01, ha="left", color=INK)
        _draw_link(above, below, campaign, *link, window)
        _draw_loss(right.subplots(), campaign, table, baseline)


def _say(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes, color=INK)


def _draw_link(above: Axes, below: Axes, campaign: CampaignData, tx: int, rx: int, window: Any) -> None:
    if not spacing_of(campaign.frequencies) or not campaign.response[rx, :, tx].any():
        _say(above, "No path arrives" if spacing_of(campaign.frequencies) else "A profile needs evenly spaced tones")
        below.set_axis_off()
        return
    delays, power = profile(campaign, tx, rx, window, oversampling=4)
    level = decibels(power)
    top = 5 * np.ceil(level.max() / 5 + 0.3)
    shown = np.flatnonzero(level > max(top - _RANGE_DB, decibels(np.median(power)) + 10))
    last = min(shown[-1] + shown[-1] // 10 + 32, len(delays) - 1) if len(shown) else len(delays) - 1
    span = delays[0] * 1e9, delays[last] * 1e9
    above.plot(delays[: last + 1] * 1e9, level[: last + 1], linewidth=0.8, label="response, mean of the ports")
    names = f"{shortened(campaign.tx_names[tx])} to {shortened(campaign.rx_names[rx])}"
    above.set(xlim=span, ylim=(top - _RANGE_DB, top), ylabel="gain (dB)", title=f"Delay profile, {names}")
    marks = _true_paths(campaign, tx, rx)
    if marks:
        above.plot(marks["delay"], marks["level"], "o", color=SERIES[1], markersize=3.2, label="strongest true paths")
    above.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=8.5)

    spectrum = angle_delay_spectrum(campaign, tx, rx, window, delays[last])
    if spectrum is None:
        above.set_xlabel("delay (ns)")
        _say(below, "Angles need an array, or the true paths")
        return
    relative = np.maximum(decibels(spectrum.power / spectrum.power.max()), -_SPECTRUM_DB)
    style: dict[str, Any] = {"cmap": "viridis", "vmin": -_SPECTRUM_DB, "vmax": 0, "rasterized": True}
    mesh = below.pcolormesh(spectrum.delays * 1e9, np.degrees(spectrum.azimuths), relative, **style)
    below.figure.colorbar(mesh, ax=below, label="dB below the peak", pad=0.01)
    if marks and spectrum.beamformed:
        below.plot(marks["delay"], marks[spectrum.end], "o", color="white", fillstyle="none", markersize=5, mew=0.6)
    source = "by beamforming" if spectrum.beamformed else "of the true paths"
    below.set(xlim=span, ylim=(-180, 180), yticks=range(-180, 181, 90), title=f"Angle–delay spectrum, {source}")
    below.set(xlabel="delay (ns)", ylabel=f"azimuth of {spectrum.end} (°)")
    below.grid(False)


def _true_paths(campaign: CampaignData, tx: int, rx: int) -> dict[str, np.ndarray]:
    if campaign.paths is None:
        return {}
    paths = campaign.paths[link_slices(campaign.paths)[tx * len(campaign.rx_names) + rx]]
    power = path_power(paths, campaign.tx_antennas, campaign.rx_antennas)
    strongest = np.argsort(-power)[:_MOST_MARKS]
    strongest = strongest[power[strongest] > power.max(initial=0) * 10 ** (-_SPECTRUM_DB / 10)]
    marks = {end: np.degrees(angles(getattr(paths, end)[strongest])[1]) for end in ("arrival", "departure")}
    return marks | {"delay": paths.delay[strongest] * 1e9, "level": decibels(power[strongest])}


def _heights_above_ground(tx_positions: np.ndarray, rx_positions: np.ndarray) -> tuple[float, float]:
    """The lower end's and the higher's. A campaign knows no ground, so on a terrain the lower end is put at 1.5 m."""
    low, high = sorted(float(np.median(end[:, 2])) for end in (tx_positions, rx_positions))
    ground = 0.0 if 0 <= low <= _HIGHEST_TERMINAL else low - 1.5
    terminal, base = np.clip([low - ground, high - ground], _LOWEST_TERMINAL, 1e4).tolist()
    return terminal, base


def _draw_loss(axes: Axes, campaign: CampaignData, table: Table, baseline: str | None) -> None:
    groups = loss_groups(table)
    if campaign.tx_positions is None or campaign.rx_positions is None or not groups:
        _say(axes, "No link has both a distance and a loss")
        return
    carrier = (campaign.frequencies.min() + campaign.frequencies.max()) / 2
    distances = np.concatenate([distance for distance, _ in groups.values()])
    along = np.geomspace(distances.min() / 1.25, distances.max() * 1.25, 60)
    for (label, (distance, loss)), colour in zip(groups.items(), SERIES, strict=False):
        axes.plot(distance, loss, "o", color=colour, markersize=4, label=label, zorder=3)
        for (name, fit), dashes in zip(path_loss.fits(distance, loss, carrier).items(), ("-", "-."), strict=False):
            terms = f"n = {fit.exponent:.2f}, σ = {fit.shadowing_db:.1f} dB"
            axes.plot(along, fit(along), dashes, color=colour, linewidth=1.1, label=f"{name}: {terms}")
    axes.plot(along, 20 * np.log10(4 * np.pi * along * carrier / SPEED_OF_LIGHT), color=INK, lw=0.8, label="free space")
    terminal, base = _heights_above_ground(campaign.tx_positions, campaign.rx_positions)
    scenario = baseline or ("inh" if base - terminal < 3 else "umi" if base - terminal < 16 else "uma")
    heights = "" if scenario == "inh" else f", {base:.3g} m to {terminal:.3g} m"  # the indoor law has none
    for sight, dashes in ((True, "--"), (False, ":")):
        law = path_loss.tr38901_loss_db(
            scenario, along, carrier, line_of_sight=sight, base_height=base, terminal_height=terminal
        )
        label = f"3GPP {_SCENARIO_NAMES[scenario]}{heights}, {'' if sight else 'no '}line of sight"
        axes.plot(along, law, dashes, color="#7a808a", linewidth=1.1, label=label)
    axes.set(
        xscale="log",
        xlabel="distance (m)",
        ylabel="loss, without the antennas' peak gains (dB)",
        title="Loss against distance",
    )
    decades = np.log10(along[-1] / along[0])
    axes.xaxis.set_major_locator(
        LogLocator(
            subs=range(1, 10)
            if decades < 0.7
            else (1, 2, 3, 5, 7)
            if decades < 1.3
            else (1, 2, 5)
            if decades < 3
            else (1,)
        )
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.12))
