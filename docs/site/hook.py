"""What MkDocs cannot take from `docs/` as it lies: the navigation, the API pages, and the files that pages link to.

The pages are written to be read in the repository too, so their links lead to the README, to examples and to tests.
"""

import posixpath
import re
import runpy
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import raytrace as rt

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
# The starts of file names. Pages that match none follow, in alphabetical order.
GUIDE_ORDER = ("wifi", "city", "person", "microwave", "rows")
REFERENCE_ORDER = (
    *("scenes", "terrain", "tracing", "coverage", "calibration", "channels", "motion", "estimation"),
    *("statistics", "diffraction", "models", "validation", "upgrading", "code"),
)
# Code is matched too, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?!\w+:|#)(?P<target>[^)#\s]+)", re.MULTILINE | re.DOTALL)


def in_order(folder: Path, starts: tuple[str, ...]) -> list[str]:
    def rank(page: Path) -> tuple[int, str]:
        return next((i for i, start in enumerate(starts) if page.stem.startswith(start)), len(starts)), page.name

    return [page.relative_to(DOCS).as_posix() for page in sorted(folder.glob("*.md"), key=rank)]


def api_pages() -> dict[str, str]:
    """The text of a page for each row of the table of names in api.md, by the page's place in the site."""
    groups = {}
    for job, cell in re.findall(r"^\| \[?([^]|]+?)(?:\]\S+)? \|(.*?)\|", (DOCS / "api.md").read_text("utf-8"), re.M):
        if names := [f"raytrace.{name}" for name in re.findall(r"`(\w+)`", cell) if name in rt.__all__]:
            groups[job] = names
    unnamed = runpy.run_path(str(ROOT / "tests" / "public_names.py"))["UNNAMED"]  # functions return these
    groups["Other results"] = [f"{kind.__module__}.{kind.__name__}" for kind in unnamed]
    pages = {}
    for job, names in groups.items():
        slug = re.sub(r"\W+", "-", job.lower())
        pages[f"api/{slug}.md"] = "\n\n".join([f"# {job}", *(f"::: {name}" for name in names)])
    return pages


def place_in_site(file: Path) -> str:
    if file == ROOT / "README.md":
        return "index.md"
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS).as_posix()
    return f"files/{file.relative_to(ROOT).as_posix()}.md"


def as_page(file: Path, linked: list[Path]) -> str:
    """A file as Markdown whose links lead within the site. The files that they name are added to `linked`."""
    if file.is_dir():
        return "\n".join([f"# {file.relative_to(ROOT)}\n", *(f"- `{each.name}`" for each in sorted(file.iterdir()))])
    text = file.read_text("utf-8")
    if file.suffix != ".md":
        return f"# {file.relative_to(ROOT)}\n\n````\n{text}````\n"

    def relink(match: re.Match[str]) -> str:
        if not match["target"] or not (target := (file.parent / match["target"]).resolve()).exists():
            return match[0]  # MkDocs reports a link that leads nowhere
        linked.append(target)
        return "](" + posixpath.relpath(place_in_site(target), posixpath.dirname(place_in_site(file)) or ".")

    return CODE_OR_LINK.sub(relink, text)


def on_config(config: MkDocsConfig) -> None:
    reference = [page for page in in_order(DOCS, REFERENCE_ORDER) if page not in ("first-steps.md", "api.md")]
    config.nav = [
        {"Overview": "index.md"},
        "first-steps.md",
        {"Guides": in_order(DOCS / "guides", GUIDE_ORDER)},
        {"Reference": reference},
        {"The API": ["api.md", *api_pages()]},
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages, waiting = api_pages(), [ROOT / "README.md", *DOCS.rglob("*.md")]
    while waiting:
        file = waiting.pop()
        if (place := place_in_site(file)).endswith(".md") and place not in pages:
            pages[place] = as_page(file, waiting)
    for place, text in pages.items():
        if on_disk := files.get_file_from_path(place):
            files.remove(on_disk)
        files.append(File.generated(config, place, content=text))
