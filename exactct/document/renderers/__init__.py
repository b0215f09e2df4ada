"""One module a format, each with `render(document, style) -> str`."""
