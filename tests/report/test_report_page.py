import base64
import os
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from thermid.report.html import page

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


class Parsed(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def awkward_page(awkward):
    return page(awkward)


def test_the_page_is_whole_and_self_contained(joint):
    parsed = Parsed(page(joint))
    assert all(link.startswith("data:") for link in parsed.links)
    pictures = [base64.b64decode(link.partition(",")[2]) for link in parsed.links if "svg" in link[:20]]
    assert [ElementTree.fromstring(picture).tag[-3:] for picture in pictures] == ["svg"] * 4
    phrases = (
        "No warnings",
        "Set-up of cool.h5",
        "1000 kg/m³",
        "noise of hot.TC1",
        "seed 1",
        "method = steady",
    )
    for phrase in (*phrases, "FiPy check", joint.created[:10], f"numpy {joint.versions['numpy']}"):
        assert phrase in parsed.text


def test_names_stay_text_and_warnings_come_first(awkward_page):
    parsed = Parsed(awkward_page)
    assert not {"script", "b", "i"} & set(parsed.tags)
    assert all(link.startswith("data:") for link in parsed.links)
    assert awkward_page.replace("\n", "").isprintable()
    for text in ("=cmd() $x^$ <script>.conductivity", "<img src=x>", "</pre><script>", "ab" * 32):
        assert text in parsed.text
    assert parsed.text.index("outliers: <script>") < parsed.text.index("rms residual")


@pytest.mark.skipif(BROWSER is None, reason="needs chromium")
def test_a_browser_shows_every_picture_within_a_phones_width(awkward_page, tmp_path):
    (tmp_path / "report.html").write_text(awkward_page, encoding="utf-8")
    (tmp_path / "phone.html").write_text(
        """<iframe src="report.html" width="360" onload="
        const inner = this.contentDocument, root = inner.documentElement;
        const drawn = [...inner.images].filter(image => image.naturalWidth).length;
        document.title = `${drawn} pictures, ${root.scrollWidth - root.clientWidth} px over`"></iframe>"""
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        BROWSER,
        *flags.split(),
        f"--user-data-dir={tmp_path}/profile",
        (tmp_path / "phone.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert "<title>5 pictures, 0 px over</title>" in done.stdout
