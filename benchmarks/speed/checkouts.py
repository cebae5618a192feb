"""Running this Python on a chosen checkout of the project, whichever one is installed."""

import os
from pathlib import Path

THIS_CHECKOUT = Path(__file__).resolve().parents[2]


def checkout_at(folder: str) -> Path:
    """Refuses a folder with no raytrace in it: the installed one would silently be timed in its place."""
    checkout = Path(folder).resolve()
    if not (checkout / "raytrace" / "__init__.py").is_file():
        raise SystemExit(f"{folder} is not a checkout of raytrace: make one with `git worktree add FOLDER COMMIT`")
    return checkout


def environment_for(checkout: Path) -> dict[str, str]:
    search_path = filter(None, [str(checkout), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
