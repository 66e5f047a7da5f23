"""Running the steps of `flow.json`: built-in ones, and the user's scripts, which nothing else here starts."""
