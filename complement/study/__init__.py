"""Studies: ask and tell on a journal, and `analyze`, which runs the simulator too."""

from complement.study.analysis import analyze
from complement.study.stored import read_record
from complement.study.study import Study, Trial

__all__ = ["Study", "Trial", "analyze", "read_record"]
