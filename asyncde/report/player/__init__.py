"""The player: one run, or two side by side, moving in a browser.

Python decides all that is shown, and `data.py` describes it. The files in `scripts/` only draw it.
"""
