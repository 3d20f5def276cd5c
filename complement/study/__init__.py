"""Studies: ask and tell on a journal, and `analyze`, which runs the simulator too."""

from complement.study.analysis import analyze
from complement.study.stored import read_record
from complement.study.study import Study, Trial
from complement.study.varying import design, sweep

__all__ = ["Study", "Trial", "analyze", "design", "read_record", "sweep"]
