"""Light from no surface in its pixel: its `shapes`, their `fit`, and its `removal`."""
