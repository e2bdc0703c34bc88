"""The paper's experiments: what is measured, and the tables made from it."""
