"""`raytrace sound`: what a channel sounder would measure between the radios."""

import re
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import (
    ClusterOptions,
    Frequency,
    LimitOptions,
    RadioOptions,
    SceneOptions,
    frequency_of,
    radios_of,
)
from raytrace.files.extensions import PICTURES, campaign_format, format_of
from raytrace.files.overwrite_guard import declare_output

_MOST_SNAPSHOTS = 10_000_000


def _file(flag: str, help: str, *extensions: str) -> Any:
    def checked(text: str) -> Path:
        _ = format_of(text, extensions) if extensions else campaign_format(text)
        return declare_output(text)

    return typer.Option(*flag.split(), parser=checked, metavar="FILE", help=help)


def _antenna(end: str) -> Any:
    example = "dipole, or array=planar,rows=6,columns=6,spacing=0.002"
    return typer.Option(metavar="PATTERN[,KEY=VALUE...]", help=f"For every {end}, such as {example}.")


@dataclass
class SounderOptions:
    bandwidth: Annotated[
        str | None, typer.Option(metavar="B", help="Round the frequency, such as 2GHz. Default: 3% of it.")
    ] = None
    tones: Annotated[
        int | None, typer.Option(metavar="N", help="Evenly spaced. Default: enough that no delay wraps round.")
    ] = None
    tx_antenna: Annotated[str | None, _antenna("transmitter")] = None
    rx_antenna: Annotated[str | None, _antenna("receiver")] = None
    spherical: Annotated[bool, typer.Option("--spherical", help="Spherical wavefronts across the arrays.")] = False
    snr: Annotated[float | None, typer.Option(metavar="DB", help="Add noise at this SNR on every link.")] = None
    noise_figure: Annotated[
        float | None, typer.Option(metavar="DB", help="Add a receiver's noise, against the transmitters' powers.")
    ] = None
    noise_seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other noise.")] = 0


@dataclass
class TimeOptions:
    times: Annotated[
        str | None,
        typer.Option(metavar="START,STOP,STEP", help="Take snapshots while things move, in seconds, STOP included."),
    ] = None
    retrace_distance: Annotated[
        float | None, typer.Option(metavar="M", help="Trace again after so much movement. Default: two wavelengths.")
    ] = None
    snapshot: Annotated[
        int | None,
        typer.Option(metavar="N", help="The one for the table, --metrics, --paths and --sionna. Default: 0."),
    ] = None

    def instants(self) -> Any:
        import numpy as np

        from raytrace.base.checks import whole_number

        if self.times is None:
            if self.snapshot is not None or self.retrace_distance is not None:
                raise InputError("--snapshot and --retrace-distance go with --times")
            return None
        try:
            start, stop, step = map(float, self.times.split(","))
        except ValueError:
            raise InputError(f"--times {self.times}: must be START,STOP,STEP in seconds, such as 0,2,0.001") from None
        if not (0 < step < np.inf and 0 <= (stop - start) / step < _MOST_SNAPSHOTS):
            raise InputError(
                f"--times {self.times}: must go forward from START to STOP, in under {_MOST_SNAPSHOTS:,} steps"
            )
        count = int((stop - start) / step + 1e-6) + 1
        whole_number(self.snapshot or 0, "--snapshot", 0, count - 1)
        return start + step * np.arange(count)


@dataclass
class ReportOptions:
    out: Annotated[
        list[Path] | None,
        _file("--out -o", "The campaign as .npz or .mat, its responses as .csv or .sNp, or a picture. Repeatable."),
    ] = None
    metrics: Annotated[Path | None, _file("--metrics", "The table of metrics: .csv.", ".csv")] = None
    paths: Annotated[Path | None, _file("--paths", "The true paths: .csv or .npz.", ".csv", ".npz")] = None
    sionna: Annotated[Path | None, _file("--sionna", "Sionna's arrays a and tau: .npz.", ".npz")] = None
    port_order: Annotated[
        str, typer.Option(metavar="raytrace|sionna", help="Of --sionna: the arrays' own, or its PlanarArray's.")
    ] = "raytrace"
    threshold: Annotated[float, typer.Option(metavar="DB", help="The delay metrics' range below the peak.")] = 30.0
    window: Annotated[
        str, typer.Option(metavar="NAME", help="rectangular, hann, hamming, blackman or blackman-harris.")
    ] = "hann"
    link: Annotated[
        str | None, typer.Option(metavar="TX,RX", help="The link to draw, counted from 0. Default: of median loss.")
    ] = None
    baseline: Annotated[
        str | None, typer.Option(metavar="NAME", help="The 3GPP law to draw: inh, umi, uma or rma. Default: by height.")
    ] = None


@grouped
def sound(
    source: SceneOptions,
    radios: RadioOptions,
    *,
    frequency: Frequency = None,
    sounder: SounderOptions,
    motion: TimeOptions,
    report: ReportOptions,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Sound the channel: wideband responses, their metrics and the true paths."""
    from raytrace.cli.reports.counts import print_doubt_of_links
    from raytrace.cli.reports.sound import summarise, summarise_over_time
    from raytrace.results.campaign_over_time import FORMATS
    from raytrace.scene.scene import with_settings

    scene = source.load()
    scene = with_settings(
        scene,
        transmitters=_equipped(radios.tx, scene, "--tx", sounder.tx_antenna),
        receivers=_equipped(radios.rx, scene, "--rx", sounder.rx_antenna),
        frequency=frequency_of(scene, frequency),
    )
    link, times = _checked(report, scene), motion.instants()
    for path in report.out or () if times is not None else ():
        format_of(path, FORMATS)
    with cluster.client() as client:
        start = time.perf_counter()
        sounded: Any = rt.sound(
            scene,
            bandwidth=sounder.bandwidth,
            tones=sounder.tones,
            snr_db=sounder.snr,
            noise_figure_db=sounder.noise_figure,
            noise_seed=sounder.noise_seed,
            spherical=sounder.spherical,
            times=times,
            retrace_distance=motion.retrace_distance,
            progress=True,
            client=client,
            **limits.given(),
        )
    campaign = sounded
    if times is not None:
        summarise_over_time(sounded, motion.snapshot or 0)
        campaign = sounded.snapshot(motion.snapshot or 0)
    table = campaign.metrics(threshold_db=report.threshold, window=report.window)
    summarise(source.scene, campaign, table, report.threshold, time.perf_counter() - start)
    if campaign.paths is not None:
        print_doubt_of_links(campaign.paths, limits.in_force(scene))
    print()
    _write(report, campaign, table, link, None if times is None else sounded)


def _equipped(typed: list[str] | None, scene: "rt.Scene", flag: str, antenna: str | None) -> "tuple[rt.Radio, ...]":
    from raytrace.cli.common.antennas import antenna_of

    return radios_of(typed, scene, flag, None if antenna is None else antenna_of(antenna, f"{flag}-antenna"))


def _checked(report: ReportOptions, scene: "rt.Scene") -> tuple[int, int] | None:
    """Refuse now what would otherwise fail after the work. Gives the link to draw."""
    from raytrace.analysis.delay_domain import WINDOWS
    from raytrace.analysis.path_loss import SCENARIOS
    from raytrace.antennas.sionna_order import PORT_ORDERS
    from raytrace.base.checks import choice, number
    from raytrace.files.touchstone_writer import check_ports, ports_in_name

    number(report.threshold, "--threshold")
    choice(report.window, "--window", WINDOWS)
    report.port_order = choice(report.port_order, "--port-order", PORT_ORDERS)
    report.baseline = report.baseline and choice(report.baseline, "--baseline", SCENARIOS)
    files = [path.resolve() for path in (*(report.out or ()), report.metrics, report.paths, report.sionna) if path]
    if repeated := [path for path in files if files.count(path) > 1]:
        raise InputError(f"{repeated[0]}: is named twice, so one result would overwrite the other")
    ports = [len(end[0].antenna or [0]) for end in (scene.receivers, scene.transmitters)]
    for path in filter(ports_in_name, report.out or ()):
        check_ports(path, *ports)
    if report.link is None:
        return None
    counts, typed = (len(scene.transmitters), len(scene.receivers)), re.fullmatch(r"(\d{1,9}), ?(\d{1,9})", report.link)
    if not typed or int(typed[1]) >= counts[0] or int(typed[2]) >= counts[1]:
        raise InputError(f"--link {report.link}: must be from 0,0 to {counts[0] - 1},{counts[1] - 1}")
    return int(typed[1]), int(typed[2])


def _write(
    report: ReportOptions,
    campaign: "rt.Campaign",
    table: dict[str, Any],
    link: tuple[int, int] | None,
    timed: "rt.CampaignOverTime | None",
) -> None:
    from raytrace.files.csv_writer import write_csv
    from raytrace.files.npz import write_arrays
    from raytrace.results.campaign import write_campaign

    assert campaign.paths is not None
    for path in report.out or ():
        written = [path]
        if timed is not None and path.suffix.lower() in PICTURES:
            from raytrace.plots.over_time import draw_over_time

            draw_over_time(path, timed, link, report.window)
        elif timed is not None:
            timed.save(path)
        elif path.suffix.lower() in PICTURES:
            from raytrace.plots.campaign import draw_campaign

            draw_campaign(path, campaign, table, link, report.window, report.baseline)
        else:
            written = write_campaign(path, campaign)
        print(f"wrote {written[0]}" + (f" and {len(written) - 1:,} more" if len(written) > 1 else ""))
    if report.metrics:
        write_csv(report.metrics, table)
        print(f"wrote {report.metrics}")
    if report.paths:
        campaign.paths.save(report.paths)
        print(f"wrote {report.paths}")
    if report.sionna:
        a, tau = rt.to_sionna(campaign.paths, campaign.tx_antennas, campaign.rx_antennas, port_order=report.port_order)
        write_arrays(report.sionna, "Sionna's arrays", 1, {"a": a, "tau": tau, "frequency": campaign.paths.frequency})
        is_unlike = report.port_order == "raytrace" and a.shape[1] * a.shape[3] > 1
        print(f"wrote {report.sionna}" + ", with the arrays' own order of ports: see --port-order" * is_unlike)
    if not (report.out or report.metrics or report.paths or report.sionna):
        print("Add --out campaign.npz to keep the responses, --out campaign.png to draw them, or --metrics table.csv.")
