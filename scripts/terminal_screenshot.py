"""Makes docs/images/terminal.png by running the full-screen configurator on the door example.

Needs Chromium on the PATH, and the DejaVu Sans Mono font.
"""

import asyncio
import re
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import fdc
from fdc.tui.app import Configurator

ROOT = Path(__file__).parent.parent
SIZE = (128, 34)
STEPS = (":Width = 5100", ":Height = 2250", ":Wicket", "/Insulation")


async def picture(session: fdc.Session) -> str:
    app = Configurator(session)
    async with app.run_test(size=SIZE) as pilot:
        for keys in STEPS:
            await pilot.press(*keys, "enter")
            await pilot.pause(0.1)
            while app.space.jobs.pending or app.space.state.running or app.space.pricing.running:
                await pilot.pause(0.05)
        await pilot.pause(0.1)
        return app.export_screenshot(title="fdc configure examples/door.fdf")


def main() -> None:
    with fdc.Session(fdc.load(ROOT / "examples" / "door.fdf"), "embedded") as session:
        svg = asyncio.run(picture(session))
    # The export names a web font; a local one keeps this offline.
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL).replace("Fira Code", "DejaVu Sans Mono")
    target = ROOT / "docs" / "images" / "terminal.png"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_content(f'<body style="margin: 0">{svg}</body>')
        page.locator("svg").screenshot(path=target, omit_background=True)
        browser.close()
    print(target.relative_to(ROOT))


if __name__ == "__main__":
    main()
