"""State evolution: AMP's error at each iteration for large N, and the transitions it predicts."""

from numerics.evolution.recursion import Evolution, state_evolution
from numerics.evolution.transitions import bayes_transition, minimax_risk, phase_transition

__all__ = ["Evolution", "bayes_transition", "minimax_risk", "phase_transition", "state_evolution"]
