"""The four rungs from belief propagation down to AMP.

All solve y = As + w, where w has variance `noise`/β. Basis pursuit has noise 0, and the
Lasso and the Bayes case have noise 1.
"""

from numerics.rungs.approximate import amp
from numerics.rungs.edges import edge_bp
from numerics.rungs.full import sum_product
from numerics.rungs.gaussian import gaussian_bp
from numerics.rungs.run import Run

__all__ = ["Run", "amp", "edge_bp", "gaussian_bp", "sum_product"]
