"""The paper's tables, worked out from the runs of `experiment=paper`."""
