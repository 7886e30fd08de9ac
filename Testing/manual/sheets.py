"""Several pictures as one."""

from pathlib import Path

from PIL import Image

FOLDER = Path(__file__).resolve().parents[2] / "Resources" / "Screenshots"


def join(paths, target, height=None, background="black"):
    """Side by side, with a palette, which keeps the file small. The parts are deleted."""
    images = [Image.open(path).convert("RGB") for path in paths]
    if height:
        images = [i.resize((i.width * height // i.height, height), Image.Resampling.LANCZOS) for i in images]
    sheet = Image.new("RGB", (sum(i.width for i in images), max(i.height for i in images)), background)
    left = 0
    for image, path in zip(images, paths, strict=True):
        sheet.paste(image, (left, 0))
        left += image.width
        path.unlink()
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


def views(desktop, names, target, height):
    paths = [target.with_suffix(f".{name}.png") for name in names]
    for name, path in zip(names, paths, strict=True):
        desktop.render_view(name, path)
    join(paths, target, height)
