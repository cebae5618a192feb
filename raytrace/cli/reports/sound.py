"""What `raytrace sound` prints."""

import numpy as np

from raytrace.analysis.path_loss import fits
from raytrace.analysis.path_metrics import Table
from raytrace.base.errors import counted
from raytrace.base.units import format_frequency
from raytrace.cli.common.printing import print_table
from raytrace.results.campaign import Campaign
from raytrace.sounding.metrics import loss_groups
from raytrace.sounding.over_time import TimedData, stretches_of

_MOST_ROWS = 24


def summarise_over_time(campaign: TimedData, snapshot: int) -> None:
    times, traces = campaign.times, counted(len(stretches_of(campaign)), "trace")
    print(f"{counted(len(times), 'snapshot')} from {times[0]:g} to {times[-1]:g} s, from {traces}")
    losses = -campaign.gain_db.swapaxes(1, 2).reshape(len(times), -1)[:, :_MOST_ROWS]
    tx, rx = np.divmod(np.arange(losses.shape[1]), len(campaign.rx_names))
    columns = {
        "tx": np.array(campaign.tx_names, object)[tx],
        "rx": np.array(campaign.rx_names, object)[rx],
        "least loss (dB)": losses.min(axis=0),
        "median (dB)": np.median(losses, axis=0),
        "greatest (dB)": losses.max(axis=0),
        "at (s)": times[losses.argmax(axis=0)],
    }
    print_table(columns, ["", "", ".1f", ".1f", ".1f", ".6g"])
    print(f"\nsnapshot {snapshot}, at {times[snapshot]:g} s:")


def summarise(name: str, campaign: Campaign, table: Table, threshold_db: float, seconds: float) -> None:
    _, rx_ports, _, tx_ports, tones = campaign.response.shape
    low, high, links = campaign.frequencies[0], campaign.frequencies[-1], len(table["tx"])
    print(
        f"{name}: {counted(links, 'link')} of {tx_ports} × {rx_ports} ports, {tones:,} tones from "
        f"{format_frequency(low)} to {format_frequency(high)}, {counted(len(campaign.paths or ()), 'path')}, "
        f"in {seconds:.1f} s"
    )
    columns = {
        "tx": (table["tx_name"], ""),
        "rx": (table["rx_name"], ""),
        "distance (m)": (table["distance"], ".2f"),
        "loss (dB)": (table["path_loss_db"], ".1f"),
        "delay spread (ns)": (table["delay_spread"] * 1e9, ".2f"),
        "coherence (MHz)": (table["coherence_bandwidth"] / 1e6, ".1f"),
        "K (dB)": (table["rician_k_db"], ".1f"),
    }
    print_table(
        {title: values[:_MOST_ROWS] for title, (values, _) in columns.items()}, [f for _, f in columns.values()]
    )
    if links > _MOST_ROWS:
        print(f"and {links - _MOST_ROWS:,} more: --metrics table.csv lists them all")
    spreads = table["delay_spread"][np.isfinite(table["delay_spread"])]
    if links > 1 and len(spreads):
        print(f"\nmean delay spread within {abs(threshold_db):g} dB of the peak: {spreads.mean() * 1e9:.2f} ns")
    for group, (distance, loss) in loss_groups(table).items():
        for law, fit in fits(distance, loss, (low + high) / 2).items():
            terms = f"exponent {fit.exponent:.2f}, shadowing {fit.shadowing_db:.1f} dB"
            print(f"{group}, {law}: {fit.intercept_db:.1f} dB at 1 m without the antennas' peak gains, {terms}")
