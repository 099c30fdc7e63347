"""The paper's auction."""
