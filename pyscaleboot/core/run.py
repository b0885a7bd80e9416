"""The record of one resampling run, which travels with its counts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Run:
    seed: int
    generator: str

    def sentence(self) -> str:
        """The seed and generator in words, for a methods paragraph."""
        return f"Replicates were drawn with seed {self.seed} ({self.generator})."
