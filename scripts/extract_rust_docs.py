#!/usr/bin/env python3
"""Write the link graph of Rust's books and standard library documentation as URL pairs.

Reads the HTML of rustup's `rust-docs` component and never touches the network. One toolchain
always gives the same links. bench-data/README.md says what is kept, and why.
"""

import argparse
import gzip
import html
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, urldefrag, urljoin

SITE = "https://doc.rust-lang.org/"
DEFAULT_OUTPUT = Path(__file__).resolve().parent.parent / "bench-data" / "rust-docs.tsv.gz"
SIZE_LIMIT = 1_000_000

# The generated pages of processor intrinsics, and the redirects to them: most of the graph.
LEFT_OUT = re.compile(r"core/(arch/\w+|core_arch)/")

# The HTML is generated and regular, so patterns suffice; html.parser would take minutes.
ANCHOR = re.compile(r'<a\s(?:[^>]*?\s)?href="([^"]*)"')
REDIRECT = re.compile(r'<meta http-equiv="refresh" content="0; ?URL=([^"]*)"', re.IGNORECASE)
RELEASE_PREFIX = re.compile(r"^(stable|beta|nightly|\d+\.\d+\.\d+)(/|$)")

Link = tuple[str, str]


def page_at(href: str, base: str) -> str | None:
    """The path that `href` names on page `base`, or None if it leaves the site."""
    url = urljoin(SITE + base, html.unescape(href)).partition("?")[0]
    url = urldefrag(url).url.replace("http://", "https://", 1)
    if not url.startswith(SITE):
        return None
    path = RELEASE_PREFIX.sub("", url.removeprefix(SITE))
    return path if path.endswith(".html") else f"{path.rstrip('/')}/index.html".lstrip("/")


class Documentation:
    """The pages of one toolchain, by path, with their links as written."""

    def __init__(self, root: Path) -> None:
        self.targets: dict[str, set[str | None]] = {}
        self.redirects: dict[str, str | None] = {}
        for file in root.rglob("*.html"):
            page = quote(file.relative_to(root).as_posix(), safe="/!")
            if not LEFT_OUT.match(page):
                self._add(page, file.read_text(encoding="utf-8"))

    def _add(self, page: str, text: str) -> None:
        if redirect := REDIRECT.search(text):
            self.redirects[page] = page_at(redirect[1], page)
        else:
            hrefs = {href.partition("#")[0] for href in ANCHOR.findall(text)}
            self.targets[page] = {page_at(href, page) for href in hrefs}

    def resolve(self, path: str | None) -> str | None:
        """The page where a reader lands, or None if it is missing or left out."""
        visited = set()
        while path in self.redirects and path not in visited:
            visited.add(path)
            path = self.redirects[path]
        return path if path in self.targets else None

    def links(self) -> Iterator[Link]:
        """Links between two different pages, with repeats."""
        for source, paths in self.targets.items():
            for target in map(self.resolve, paths):
                if target is not None and target != source:
                    yield SITE + source, SITE + target


def installed_html() -> Path:
    sysroot = subprocess.check_output(["rustc", "--print", "sysroot"], text=True)
    return Path(sysroot.strip()) / "share" / "doc" / "rust" / "html"


def compress(links: list[Link]) -> bytes:
    text = "".join(f"{source}\t{target}\n" for source, target in links)
    return gzip.compress(text.encode(), compresslevel=9, mtime=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--html", type=Path, help="the HTML folder (default: the toolchain's)")
    parser.add_argument("-o", "--output", type=Path, default=DEFAULT_OUTPUT)
    args = parser.parse_args()

    root = args.html or installed_html()
    if not (root / "std" / "index.html").is_file():
        sys.exit(f"{root} holds no Rust documentation; run `rustup component add rust-docs`")
    links = sorted(set(Documentation(root).links()))
    packed = compress(links)
    if len(packed) >= SIZE_LIMIT:
        sys.exit(f"{len(links):,} links take {len(packed):,} bytes; the limit is {SIZE_LIMIT:,}")
    args.output.write_bytes(packed)

    pages = {page for link in links for page in link}
    dangling = pages - {source for source, _ in links}
    print(
        f"{args.output}: {len(pages):,} pages ({len(dangling):,} dangling), "
        f"{len(links):,} links, {len(packed):,} bytes"
    )


if __name__ == "__main__":
    main()
