"""A pool of regressors, the scores that compare them, and the policies that activate one."""

from selection.choice import Selection, select
from selection.contest import Contest
from selection.errors import SettingError
from selection.policies import POLICIES, as_policy
from selection.policy import Decision, Policy
from selection.pool import MEMBERS, POOLS, Member, as_pool
from selection.regressor import AutoRegressor
from selection.scores import SCORES, Evidence, as_score

__all__ = [
    "MEMBERS",
    "POLICIES",
    "POOLS",
    "SCORES",
    "AutoRegressor",
    "Contest",
    "Decision",
    "Evidence",
    "Member",
    "Policy",
    "Selection",
    "SettingError",
    "as_policy",
    "as_pool",
    "as_score",
    "select",
]
