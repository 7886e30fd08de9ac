"""Make every module's pictures from its demo: ``python -m manual.screenshots [FOLDER]``."""

import sys
from pathlib import Path

from manual.bundles import bundle_screenshots
from manual.confidence import confidence_screenshots
from manual.explorer import explorer_screenshots
from manual.glyphs import glyph_screenshots
from manual.phantom import phantom_screenshot
from manual.planning import planning_screenshots
from manual.sensitivity import sensitivity_screenshots
from manual.sheets import FOLDER
from manual.tracking import tracking_screenshots


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    planning_screenshots(folder)
    explorer_screenshots(folder)
    confidence_screenshots(folder)
    bundle_screenshots(folder)
    glyph_screenshots(folder)
    phantom_screenshot(folder)
    tracking_screenshots(folder)
    sensitivity_screenshots(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
