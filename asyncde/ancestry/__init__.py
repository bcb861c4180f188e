"""Tracing descent: from which island each coordinate of each individual stems."""
