"""Takes the pictures in docs/web.md. Run it from the project's root: `python -m scripts.web_screenshot`."""

from pathlib import Path

from tests.web.support import chromium, serving, settle

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
CHOICES = "#d=OverallCost<=9000&d=Carpet.Length=12&d=Band"


def main() -> None:
    with serving(ROOT / "examples" / "event.fdf") as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto(f"{server.url}/{CHOICES}")
        page.get_by_role("radio", name="Blues").click()
        settle(page)
        page.screenshot(path=IMAGES / "web.png")

        page.set_viewport_size({"width": 390, "height": 720})
        page.get_by_role("radio", name="Red (not available)").click()
        settle(page)
        page.screenshot(path=IMAGES / "web-phone.png")


if __name__ == "__main__":
    main()
