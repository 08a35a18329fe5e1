"""What can be chosen about an evaluation. The values live in ``conf/``."""

from dataclasses import dataclass

from ucml.arrays import as_count, as_number


@dataclass
class Effort:
    """How long each timing may go on."""

    loads: int  # the most test loads that any one method is timed on
    seconds: float  # about what each may take; a slow one gets fewer loads, or is estimated

    def __post_init__(self) -> None:
        as_count(self.loads, "evaluation.loads")
        as_number(self.seconds, "evaluation.seconds", 0)


@dataclass(frozen=True)
class Protocol:
    """The settings that all methods in an evaluation are measured under."""

    effort: Effort
    method: str = "fast"  # of S4 to S7; the paper's is eovl
    load_range: float | None = None  # of S4; None for the range that the loads came from
    mip_gap: float = 1e-4
    time_limit: float | None = None
