"""MkDocs hooks: bring the README and other files outside docs/ into the site, and list `risk`."""

import posixpath
import re
from collections import defaultdict
from pathlib import Path

from mkdocs.structure.files import File

import risk

ROOT = Path(__file__).parents[1]
#: Pages outside docs/, by their address in the site.
OUTSIDE = {
    "index.md": "README.md",
    "changelog.md": "CHANGELOG.md",
    "contributing.md": "CONTRIBUTING.md",
    "tables.md": "data_lake/README.md",
}
#: The sections of the reference, by the modules that define their names. The rest are forecasts.
SECTIONS = {
    "Forecasts": (),
    "Books": ("risk.books", "risk.currencies", "risk.limits"),
    "Instruments and curves": ("risk.instruments", "risk.curves"),
    "Backtests": ("risk.backtests",),
    "Smoothing": ("risk.scale",),
    "Charts": ("risk.plot",),
    "Errors and warnings": ("risk.errors", "risk.doubts"),
}
#: The public members of the classes that also have members for the package's own use.
MEMBERS = {"Model": ["name", "description", "settings"]}


def on_files(files, config):
    for address, path in OUTSIDE.items():
        if (ROOT / path).exists():
            text = (ROOT / path).read_text(encoding="utf-8")
            files.append(File.generated(config, address, content=text))


def on_page_markdown(markdown, page, config, files):
    address = page.file.src_uri
    if address == "reference.md":
        return markdown + reference()
    folder = posixpath.dirname(OUTSIDE.get(address, f"docs/{address}"))
    addresses = {path: address for address, path in OUTSIDE.items()}

    def relink(link):
        text, path, anchor = link.groups()
        target = posixpath.normpath(posixpath.join(folder, path))
        if target.startswith("docs/") or target in addresses:
            return f"[{text}]({addresses.get(target, target.removeprefix('docs/'))}{anchor})"
        # A file of the checkout that is no page is named. A broken link stays, to fail the build.
        return f"{text} (`{target}`)" if (ROOT / target).exists() else link[0]

    return re.sub(r"\[([^\[\]]*)\]\((?!\w+:)([^)#]+)([^)]*)\)", relink, markdown)


def reference():
    """Return a mkdocstrings directive for every public name, in sections."""
    modules = (risk, risk.plot, risk.doubts)
    names = defaultdict(list)
    for module in modules:
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            found = getattr(module, name)
            if found not in modules:
                home = getattr(found, "__module__", None) or _home_of_constant(name)
                section = [title for title, homes in SECTIONS.items() if home.startswith(homes)]
                members = f"    options: {{members: {MEMBERS[name]}}}\n" if name in MEMBERS else ""
                names[section[0] if section else "Forecasts"].append(
                    f"::: {module.__name__}.{name}\n{members}"
                )
    return "".join(
        f"\n## {title}\n\n" + "\n".join(names[title]) for title in SECTIONS if names[title]
    )


def _home_of_constant(name):
    source = Path(risk.__file__).read_text(encoding="utf-8")
    return re.findall(r"from (\S+) import", source[: source.index(name)])[-1]
