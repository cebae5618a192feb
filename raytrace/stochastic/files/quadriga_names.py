"""What QuaDRiGa's .conf files call a GSCM's numbers."""

PREFIXES = {"ds": "DS", "k": "KF", "sf": "SF", "asd": "AS_D", "asa": "AS_A", "esd": "ES_D", "esa": "ES_A"}
_PAIRS = (
    "ds_kf ds_sf asD_ds asA_ds esD_ds esA_ds sf_kf asD_kf asA_kf esD_kf esA_kf asD_sf asA_sf esD_sf esA_sf "
    "asD_asA esD_asD esA_asD esD_asA esA_asA esD_esA"
)


def _own_name(pair: str) -> str:
    return "_".join(sorted(pair.lower().replace("kf", "k").split("_"), key=list(PREFIXES).index))


CORRELATIONS = {_own_name(pair): pair for pair in _PAIRS.split()}
KEYS = {
    **{
        f"{name}_{own}": f"{prefix}_{theirs}"
        for name, prefix in PREFIXES.items()
        for own, theirs in (("mean", "mu"), ("deviation", "sigma"), ("distance", "lambda"))
    },
    **{f"cluster_{name}_deg": f"PerCluster{PREFIXES[name]}" for name in ("asd", "asa", "esd", "esa")},
    "xpr_mean_db": "XPR_mu",
    "xpr_deviation_db": "XPR_sigma",
    "delay_scaling": "r_DS",
    "clusters": "NumClusters",
    "cluster_shadowing_db": "LNS_ksi",
    "cluster_distance": "SC_lambda",
    **CORRELATIONS,
}
NO_DIRECT_RAY_DB = -100  # the K by which a file says that there is none. That ray still counts as a cluster
FREQUENCY_COMMENT = "% Carrier frequency in Hz:"  # the format itself has no place for it
