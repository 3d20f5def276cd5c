"""Make the README's picture, with Chromium on the PATH: python benchmarks/report_picture.py"""

import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from complement import analyze, catalogue
from complement.report import Report

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
# The head of the page and three of its figures, side by side.
CUT = """
main { display: grid; grid-template-columns: 1fr 1fr; gap: 0 40px; max-width: none; padding: 24px; }
main > *, h2, figcaption, #models > :not(figure:first-of-type), #verdict > p { display: none; }
header, #verdict, #convergence { display: block; grid-column: 1; }
#models, #limit-state { display: block; grid-column: 2; }
#models { grid-row: 1 / 3; }
#limit-state { grid-row: 3; }
#convergence { align-self: center; }
figure { margin: 0; }
"""

if __name__ == "__main__":
    result = analyze(catalogue.load("four-branch"), seed=1, tracking=False)
    with sync_playwright() as playwright:
        offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page(viewport={"width": 1440, "height": 400})
        page.set_content(Report(result).html(), timeout=0)
        page.add_style_tag(content=CUT)
        page.screenshot(path=PICTURE, full_page=True, timeout=0)
    Image.open(PICTURE).convert("RGB").quantize(128).save(PICTURE, optimize=True)
