"""Records on a site with cells: where each lies, and what the model expects there."""
