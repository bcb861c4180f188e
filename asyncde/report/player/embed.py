"""The player's part of a page: its data, packed, and the script and the style that show it."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from asyncde.report.player.data import player_data
from asyncde.results.result import Result

_HERE = Path(__file__).parent
# They become one script, in which each may use those before it.
_SCRIPTS = (
    *("canvas", "colouring", "map", "chart", "curve", "timeline", "readout"),
    *("run", "legend", "playback", "controls", "main"),
)
_FRAME_HEIGHTS = {1: 680, 2: 920}  # Pixels in a notebook, by the number of runs.


@cache
def _assets() -> dict[str, str]:
    script = "\n".join((_HERE / f"scripts/{name}.js").read_text("utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {"script": script, "digest": digest, "style": (_HERE / "player.css").read_text("utf-8")}


def embedded(runs: Mapping[str, Result]) -> dict[str, Any]:
    """What player.html needs. The page lets no script run but the one with this digest."""
    data = player_data(runs)
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return _assets() | {
        "packed": base64.b64encode(zlib.compress(text.encode())).decode(),
        "titles": list(runs),
        "height": _FRAME_HEIGHTS[len(runs)],
        **{key: data[key] for key in ("steps", "quantity", "sought", "origins", "states", "notes")},
    }
