"""Takes the pictures of the page. Run it from the project's root: `python -m scripts.web_screenshot`.

They show the font Inter where that is installed (`apt-get install fonts-inter`).
"""

from pathlib import Path

from tests.web.support import chromium, click, serving, settle

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
CHOICES = "#d=Width=3000&d=Height=2000&d=Design=Flush"


def main() -> None:
    with serving(ROOT / "examples" / "door.fdf") as server, chromium() as browser:
        page = browser.new_page(
            viewport={"width": 1240, "height": 842}, device_scale_factor=1.5, locale="en-GB"
        )
        page.goto(f"{server.url}/{CHOICES}")
        click(page, "radio", "Steel blue")
        page.mouse.move(0, 0)
        page.screenshot(path=IMAGES / "web.png", animations="disabled")

        phone = browser.new_page(
            viewport={"width": 390, "height": 720}, device_scale_factor=1.5, locale="de-DE"
        )
        phone.goto(page.url)
        settle(phone)
        click(phone, "button", "Extras")
        phone.screenshot(path=IMAGES / "web-phone.png", animations="disabled")


if __name__ == "__main__":
    main()
