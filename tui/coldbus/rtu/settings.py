"""How a line is set up, and the times that follow from it."""

from dataclasses import dataclass

BAUD_RATES = (9600, 19200, 38400, 4800, 2400, 14400, 1200, 600, 300)
"""Likeliest first."""
PARITIES = ("none", "even", "odd")
STRICTEST_GAP = 0.0045
BAUD_RANGE = (300, 115200)
TIMEOUT_RANGE = (0.01, 10.0)


@dataclass(frozen=True)
class LineSettings:
    port: str
    baud: int = 9600
    parity: str = "none"
    timeout: float = 0.5
    """From the end of a request to the first byte of its reply."""
    read_only: bool = False
    listen: bool = False

    @property
    def char_time(self) -> float:
        return (10 if self.parity == "none" else 11) / self.baud

    def gap(self, at_least: float = STRICTEST_GAP) -> float:
        return max(3.5 * self.char_time, at_least)

    @property
    def framing(self) -> str:
        return f"{self.baud} 8{self.parity[0].upper()}1"
