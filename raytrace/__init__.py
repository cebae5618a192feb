"""Radio propagation from a 3D scene to a frequency response. The public names are listed in `__init__.pyi`."""

import importlib.util
from pathlib import Path

import lazy_loader


def _refuse_shadowed_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("geometry", "materials", "diffraction", "scenes"):
        spec = importlib.util.find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(f"{spec.origin} hides raytrace's own package {name!r}: rename it or move it away")


_refuse_shadowed_packages()
__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
