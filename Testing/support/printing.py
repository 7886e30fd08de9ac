"""Prints a report as a browser does. The browser sees that one file, and neither a network nor D-Bus."""

import os
import shutil
import subprocess

import pytest

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--user-data-dir=profile",
)
_NO_BUS = {"DBUS_SYSTEM_BUS_ADDRESS": "disabled:", "DBUS_SESSION_BUS_ADDRESS": "disabled:"}


def printed(page, paper, folder):
    """Return the path of the page as a PDF on that size of paper."""
    if not (shutil.which("chromium") and shutil.which("pdftotext")):
        pytest.skip("needs Chromium and pdftotext")
    (folder / "page.html").write_text(page.replace("@page {", f"@page {{ size: {paper};"), encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *_FLAGS, *as_root, "--print-to-pdf=page.pdf", "page.html"]
    subprocess.run(
        command, cwd=folder, env=os.environ | _NO_BUS, check=True, capture_output=True, timeout=120
    )
    return folder / "page.pdf"


def first_page_text(pdf):
    text = subprocess.run(["pdftotext", "-l", "1", pdf, "-"], check=True, capture_output=True).stdout
    return " ".join(text.decode().split())
