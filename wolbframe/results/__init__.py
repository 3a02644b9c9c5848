"""One run: solving, verifying, following each plan onward, the `Result` and its folder."""
