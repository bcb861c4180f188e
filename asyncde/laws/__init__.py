"""The laws of docs/concepts.md as checks, for our tests and for those of users."""
