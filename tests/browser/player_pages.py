"""Writing a run's page, and reading what the player has drawn."""

from concurrent.futures import ThreadPoolExecutor

from helpers import run

import asyncde

UNEVEN = {"speed": [1, 2, 3, 4], "latency": "20 ms"}
WAITING, DOWN, MESSAGE, LOST = (232, 131, 58), (85, 85, 85), (194, 24, 139), (192, 38, 45)
_PIXELS = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 200 && colour.every((part, k) => Math.abs(data[at + k] - part) < 4)) {
            found.push([(at / 4) % canvas.width, Math.floor(at / 4 / canvas.width)]);
        }
    }
    return found;
}"""


def apart(function, *arguments, **keywords):
    """Call it in a thread of its own, since Playwright's event loop is running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments, **keywords).result()


def blocking(**changes):
    return run(migration__communication="blocking", hardware=UNEVEN, **changes)


def report(result, folder):
    (file,) = asyncde.exports.export(result, "html", folder)
    return file


def pixels(canvas, colour):
    """The x and y of each pixel that has this colour."""
    return canvas.evaluate(_PIXELS, list(colour))


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def step_of(page):
    return int(page.locator(".slider").input_value())


def seek(page, share):
    """Move the slider to this share of the whole time, and return the share that it is at."""
    steps = int(page.locator(".slider").get_attribute("max"))
    page.locator(".slider").fill(str(step := round(share * steps)))
    return step / steps
