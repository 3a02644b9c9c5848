"""What the model expects of the traps on a site with cells, and which zones lag behind it."""
