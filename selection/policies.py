"""The built-in policies, and how one is read from text or a table."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from selection.contest import Contest
from selection.errors import SettingError, unknown
from selection.policy import Decision, Policy, setting
from selection.pool import Pool

_TRIAL = 3  # Points that a model must predict before seeing them, to be proven.
_LEADERS = 3  # Models that are fitted at every round, if they are close.


@dataclass(frozen=True)
class Best(Policy):
    """The lowest score, at every iteration."""

    name = "best"

    def decide(self, contest: Contest) -> Decision | None:
        ranking = contest.ranking()
        return Decision(ranking[0], _lead(contest, ranking)) if ranking else None


@dataclass(frozen=True)
class Margin(Policy):
    """The active model stays until another scores lower by a margin."""

    name = "margin"
    margin: float = setting(0.2, 0.0, 0.6, below=1)

    def decide(self, contest: Contest) -> Decision | None:
        ranking, active = contest.ranking(), contest.active
        if active is None or active not in ranking[1:]:
            return None
        best, held = contest.score(ranking[0]), contest.score(active)
        gain = 1 - best / held if held else 0.0
        if gain > self.margin:
            return Decision(ranking[0], f"{ranking[0]} scores {gain:.0%} lower than {active}")
        return Decision(
            active,
            f"{active} stays: {ranking[0]} scores {gain:.0%} lower, "
            f"which is within the margin of {self.margin:.0%}",
        )


@dataclass(frozen=True)
class Hierarchy(Policy):
    """The best is chosen again when its error rises; a simpler model as good comes first.

    This is Teixeira 2021, Section 3.2 and steps 3 and 9. A model is as good if its score is within
    `score_gap` of the best one's, and its Pf within `pf_gap`. All are also compared when a
    member first has enough points (Section 4.3).
    """

    name = "hierarchy"
    score_gap: float = setting(0.25, 0.0, 1.0)
    pf_gap: float = setting(0.025, 0.0, 0.2)

    def decide(self, contest: Contest) -> Decision | None:
        active, before = contest.active, contest.memory.get("score", -math.inf)
        waiting = [name for name in contest.memory.get("waiting", []) if name in contest.members]
        joined = contest.ranking(waiting)
        if active and (now := contest.score(active)) <= before and not joined:
            reason = f"{active} stays: its score did not rise ({before:.3g} to {now:.3g})"
            return Decision(active, reason, {"score": now, "waiting": waiting})
        if not (best := self._compared(contest)):
            return None
        chosen, reason = best
        if joined:
            reason = f"{joined[0]} can now be fitted, so all were compared: {reason}"
        elif active in contest.scores:
            reason = f"the score of {active} rose, so all were compared: {reason}"
        return Decision(
            chosen, reason, {"score": contest.score(chosen), "waiting": list(contest.skipped)}
        )

    def _compared(self, contest: Contest) -> tuple[str, str] | None:
        """The simplest of the models that are as good as the best, and why it is chosen."""
        if not (ranking := contest.ranking()):
            return None
        if simpler := self._as_good(contest, ranking):
            alike = "score and Pf are" if contest.estimate else "score is"
            return simpler, f"{simpler} is simpler than {ranking[0]}, and its {alike} close"
        return ranking[0], _lead(contest, ranking)

    def _as_good(self, contest: Contest, ranking: list[str]) -> str | None:
        best, close = ranking[0], _simpler(contest, ranking, ranking[0], self.score_gap)
        if close and contest.estimate:
            pf, *others = contest.estimate([contest.models[name] for name in (best, *close)])
            pairs = zip(close, others, strict=True)
            close = [name for name, other in pairs if abs(other - pf) <= self.pf_gap * pf]
        return close[0] if close else None


@dataclass(frozen=True)
class Simplest(Hierarchy):
    """All are scored at every iteration; the simplest that is as good as the best is active."""

    name = "simplest"

    def decide(self, contest: Contest) -> Decision | None:
        return Decision(*best) if (best := self._compared(contest)) else None


@dataclass(frozen=True)
class Fixed(Policy):
    """One member, by default the first. The others are fitted only when it cannot be."""

    name = "fixed"
    member: str = ""

    def decide(self, contest: Contest) -> Decision:
        name = self.member or next(iter(contest.members))
        return Decision(name, f"{name} is the fixed model")

    def check(self, pool: Pool) -> None:
        names = [member.name for member in pool]
        if self.member and self.member not in names:
            raise unknown("member of the pool", self.member, names)


@dataclass(frozen=True)
class Ensemble(Policy):
    """A mean of the models, each weighted by a power of one over its score."""

    name = "ensemble"
    power: float = setting(4.0, 1.0, 10.0)

    def decide(self, contest: Contest) -> Decision | None:
        ranking = contest.ranking()
        if not ranking or not (best := contest.score(ranking[0])):
            return None
        weights = {name: (best / contest.score(name)) ** self.power for name in ranking}
        # A model of little weight would cost a prediction and change nothing.
        weights = {name: weight for name, weight in weights.items() if weight > 0.05}
        total = sum(weights.values())
        shares = ", ".join(f"{name} {weight / total:.0%}" for name, weight in weights.items())
        return Decision(weights, f"weighted by score: {shares}") if len(weights) > 1 else None


@dataclass(frozen=True)
class Cascade(Policy):
    """Costlier models are fitted only while the cheaper ones fall short.

    A model is good enough when its score is at most `tolerance` times that of a constant.
    """

    name = "cascade"
    tolerance: float = setting(0.01, 0.001, 0.1)

    def decide(self, contest: Contest) -> Decision | None:
        members, enough = contest.members.values(), self.tolerance * contest.baseline()
        for rank in sorted({member.rank for member in members})[:-1]:
            ranking = contest.ranking(member.name for member in members if member.rank <= rank)
            if ranking and (score := contest.score(ranking[0])) <= enough:
                return Decision(
                    ranking[0],
                    f"{ranking[0]} is good enough ({score:.3g}, against a limit of {enough:.3g}), "
                    "so no costlier model was fitted",
                )
        return None


@dataclass(frozen=True)
class LockIn(Policy):
    """The lowest score, until one model has won so often in a row that no other is fitted again."""

    name = "lock-in"
    wins: int = setting(10, 2, 30)

    def decide(self, contest: Contest) -> Decision | None:
        active, streak = contest.active, contest.memory.get("streak", 0)
        if active and streak >= self.wins and contest.score(active) < math.inf:
            reason = f"{active} is locked in, after {streak} wins in a row"
            return Decision(active, reason, {"streak": streak})
        if not (ranking := contest.ranking()):
            return None
        streak = streak + 1 if ranking[0] == active else 1
        return Decision(ranking[0], _lead(contest, ranking), {"streak": streak})


@dataclass(frozen=True)
class Proven(Policy):
    """The active model stays until a proven one scores lower by a margin.

    Leave-one-out flatters a model with many parameters, so one that joins late must first predict
    some points unseen. A simpler model comes first if its score is within `score_gap`, as under
    `Hierarchy`. A model rests for a while if it is `behind` times worse than the active one, or
    not among the best three; it is woken if the active one falls behind it.
    """

    name = "proven"
    margin: float = setting(0.15, 0.0, 0.6, below=1)
    behind: float = setting(1.5, 1.2, 5.0)
    score_gap: float = setting(0.05, 0.0, 0.5)

    def decide(self, contest: Contest) -> Decision | None:
        size, bar = contest.size, contest.score(contest.active) if contest.active else math.inf
        resting = {
            name: [until, score]
            for name, (until, score) in contest.memory.get("resting", {}).items()
            if until > size and score > bar
        }
        ranking = contest.ranking(name for name in contest.members if name not in resting)
        if not ranking:
            return None
        tried = {name: min(len(contest.unseen[name].rows), _TRIAL) for name in ranking}
        active = contest.active if contest.active in ranking else None
        proven = [name for name in ranking if tried[name] >= (tried[active] if active else 0)]
        best, score = proven[0], contest.score(proven[0])
        if active is None or active == best:
            active, reason = best, f"{best} has the lowest score of the proven models ({score:.3g})"
        elif (gain := 1 - score / (contest.score(active) or 1.0)) > self.margin:
            active, reason = best, f"{best} scores {gain:.0%} lower than {active}"
        else:
            reason = f"{active} stays: {best} is not {self.margin:.0%} better"
        if simpler := _simpler(contest, proven, active, self.score_gap):
            reason = f"{simpler[0]} is simpler than {active}, and its score is close"
            active = simpler[0]
        for place, name in enumerate(ranking):
            lag = contest.score(name) / (self.behind * contest.score(active) or 1.0)
            if (lag > 1 or place >= _LEADERS) and name != active:
                # Longer for a greater lag, and once a few more points change little.
                rest = min(math.log2(1 + lag**2) * (2 + size / 10), 4 + size / 4)
                resting[name] = [size + int(rest), contest.score(name)]
        return Decision(active, reason, {"resting": resting})


def _simpler(contest: Contest, ranking: list[str], than: str, gap: float) -> list[str]:
    """Those of a lower rank than this member whose score is within `gap` of its; simplest first."""
    ranks = {name: contest.members[name].rank for name in ranking}
    limit = (1 + gap) * contest.score(than)
    close = [name for name in ranking if ranks[name] < ranks[than] and contest.score(name) <= limit]
    return sorted(close, key=ranks.__getitem__)


def _lead(contest: Contest, ranking: list[str]) -> str:
    """Why the first of a ranking is first."""
    first, score = ranking[0], contest.score(ranking[0])
    if len(ranking) == 1:
        return f"{first} is the only model{' that could be fitted' * bool(contest.skipped)}"
    if (second := contest.score(ranking[1])) == score:
        return f"{first} is the simplest of the models that share the lowest score ({score:.3g})"
    return f"{first} has the lowest score ({score:.3g}; next is {ranking[1]}, with {second:.3g})"


POLICIES: dict[str, type[Policy]] = {
    policy.name: policy
    for policy in (Hierarchy, Simplest, Best, Margin, Proven, Fixed, Ensemble, Cascade, LockIn)
}


def as_policy(policy: Any) -> Policy:
    """The policy that `policy` stands for.

    It may be a `Policy`; a name with any settings after colons, in order or by name, as in
    "margin:0.3" or "hierarchy:pf_gap=0.05"; or a table such as {"name": "margin", "margin": 0.3}.
    """
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, str):
        policy = _table(policy)
    if not (isinstance(policy, Mapping) and "name" in policy):
        raise SettingError(
            f"a policy is a name, a table with a name and settings, or a Policy, got {policy!r}"
        )
    settings = dict(policy)
    kind = _kind(settings.pop("name"))
    known = [item.name for item in fields(kind)]
    for key in settings:
        if key not in known:
            raise unknown(f"setting of {kind.name},", key, known)
    return kind(**settings)


def _kind(name: Any) -> type[Policy]:
    if not (isinstance(name, str) and name in POLICIES):
        raise unknown("policy", name, POLICIES)
    return POLICIES[name]


def _table(text: str) -> dict[str, Any]:
    name, *parts = (part.strip() for part in text.replace(",", ":").split(":"))
    items = fields(_kind(name))
    if len(parts) > len(items):
        takes = ", ".join(item.name for item in items) or "no settings"
        raise SettingError(f'policy "{text}" has too many settings; {name} takes {takes}')
    types: dict[str, Any] = {item.name: type(item.default) for item in items}
    table: dict[str, Any] = {"name": name}
    for part, item in zip(parts, items, strict=False):
        key, _, value = (piece.strip() for piece in part.rpartition("="))
        key = key or item.name
        if key in table:
            raise SettingError(f'policy "{text}" gives {key} twice')
        table[key] = value
        with suppress(ValueError):  # The policy says what is wrong with it.
            table[key] = types.get(key, str)(value)
    return table
