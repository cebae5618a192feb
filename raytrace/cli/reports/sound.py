"""What `raytrace sound` prints."""

import numpy as np

from raytrace.analysis.path_loss import fits
from raytrace.analysis.path_metrics import Table
from raytrace.base.errors import counted
from raytrace.base.units import format_frequency
from raytrace.cli.common.printing import print_table
from raytrace.results.campaign import Campaign
from raytrace.sounding.metrics import loss_groups

_MOST_ROWS = 24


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
