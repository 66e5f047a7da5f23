"""The detailed router. docs/internals/place-and-route.md has the method."""
