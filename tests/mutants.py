"""Sabotage the mathematics under each claim, one change at a time, and list those that survive.

Run it with `make mutants`. Name claims to try only their mutants.
"""

import json
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from typing import NamedTuple

from support import ROOT, ampverify


class Mutant(NamedTuple):
    path: str
    text: str
    broken: str
    claims: str
    """Those that must then stop holding."""


CLOSED_FORMS, AMP = "ClosedForms(_tidy(mass), mean, variance)", "numerics/rungs/approximate.py"
RULES, MESSAGES = "checks/paper/rules.py", "checks/paper/experiments/factor_messages.py"
MUTANTS = {
    "AMP without the Onsager term": Mutant(
        AMP, "reaction * z if onsager else 0.0", "0.0", "onsager.updates ladder.amp"
    ),
    "a sign flipped in the closed form of F": Mutant(
        "derivation/family.py",
        CLOSED_FORMS,
        CLOSED_FORMS.replace("mean", "mean.subs(x + b, x - b)"),
        "family.moments",
    ),
    "the closed form of G scaled by 1.001": Mutant(
        "derivation/family.py",
        CLOSED_FORMS,
        CLOSED_FORMS.replace("variance", "variance * 1001 / 1000"),
        "family.moments family.response large-beta.variance large-beta.orders large-beta.kink",
    ),
    "the float64 G scaled by 1.001": Mutant(
        "numerics/priors/l1.py",
        "sigma * (sigma * variance)",
        "sigma * (sigma * variance) * 1.001",
        "family.moments",
    ),
    "sum_product returning the answer of gaussian_bp": Mutant(
        "numerics/rungs/full.py",
        "    require_room(*model.A.shape)\n",
        "    from numerics.rungs.gaussian import gaussian_steps\n"
        "    return collect(gaussian_steps(model), iterations, model.A.shape[1])\n",
        "measure.sum-product lasso.sum-product ladder.gaussian",
    ),
    "the rule for z with 2A": Mutant(
        RULES, "z^t = y - Ax^t", "z^t = y - 2Ax^t", "onsager.updates lasso.fixed-point"
    ),
    "the rule for x at twice the threshold": Mutant(
        RULES,
        "x^{{t+1}} = {self.denoiser}({FIELD}; {self.level})",
        "x^{{t+1}} = {self.denoiser}({FIELD}; 2 ({self.level}))",
        "lasso.updates lasso.fixed-point bayes.updates",
    ),
    "the rule for the threshold with 2δ": Mutant(
        RULES,
        r"{{\delta}} {self.slope}",
        r"{{2\delta}} {self.slope}",
        "onsager.threshold lasso.fixed-point",
    ),
    "a sum-product message that counts its own factor": Mutant(
        RULES,
        r"\prod_{{b \ne a}}",
        r"\prod_{{b}}",
        "measure.sum-product lasso.sum-product bayes.sum-product",
    ),
    "half of the Onsager term": Mutant(
        AMP,
        "reaction * z if onsager",
        "reaction * z / 2 if onsager",
        "ladder.amp ladder.end-to-end ladder.universality ladder.many-steps lasso.ladder "
        "bayes.ladder evolution.tracks evolution.fixed-points evolution.transition",
    ),
    "μ with a squared penalty": Mutant(
        "checks/paper/measure.py",
        "abs(o + u * d) for",
        "(o + u * d) ** 2 for",
        "measure.concentration",
    ),
    "μ with half the noise": Mutant(
        "numerics/references/cubature.py", "(2 * model.noise)", "model.noise", "lasso.concentration"
    ),
    "a Gaussian with π for 2π": Mutant(
        "checks/paper/clt.py", r"2\pi\hat", r"\pi\hat", "clt.density"
    ),
    "a factor that adds what it should take away": Mutant(
        "checks/paper/clt.py", r"y_a - \sum", r"y_a + \sum", "clt.parameters"
    ),
    "a sum that has few terms, however large N is": Mutant(
        MESSAGES, "(size - 1) // 3 for", "4 for", "clt.kolmogorov"
    ),
    "a step that leaves out a factor": Mutant(
        "checks/paper/clt.py", "4.48", "0.56", "clt.kolmogorov"
    ),
    "a skewness with the wrong power": Mutant(
        MESSAGES, "shape.variance**1.5", "shape.variance", "clt.sharpness"
    ),
    "one term that dominates each factor": Mutant(
        MESSAGES,
        "(row[:, None] * step",
        "((row + (np.arange(size) == 1) * 9)[:, None] * step",
        "clt.gaussianity",
    ),
    "τ̂ from its own edge alone": Mutant(
        "numerics/rungs/gaussian.py",
        "over_others(np.add, A**2 * tau, axis=1)",
        "A.shape[1] * A**2 * tau",
        "clt.shared-variance",
    ),
    "a variable that hears its own factor": Mutant(
        "numerics/rungs/gaussian.py",
        "over_others(np.add, pull)",
        "pull.sum(axis=0) + 0 * pull",
        "variable.moments ladder.gaussian",
    ),
    "a first threshold without 1/δ": Mutant(
        "numerics/rungs/run.py", "variances.sum() / n", "variances.mean()", "ladder.large-beta"
    ),
    "n terms in a sum that leaves one out": Mutant(
        "derivation/lemmas/gaussian_messages.py", "(n - len(kept))", "n", "variable.shape"
    ),
    "η scaled by 1.001": Mutant(
        "derivation/family.py",
        "values.append((value,",
        "values.append((value * 1001 / 1000,",
        "large-beta.prox large-beta.mean bayes.laplace",
    ),
    "an edge that leaves its factor out twice": Mutant(
        "numerics/rungs/edges.py",
        "field - A * z",
        "field - 2 * A * z",
        "onsager.ansatz onsager.expansion",
    ),
    "a first-order term with the wrong sign": Mutant(
        "derivation/cavity/rules.py",
        "whole - sp.Add(*left_out)",
        "whole + sp.Add(*left_out)",
        "onsager.expansion",
    ),
    "Eq. 12 without 1/δ": Mutant(
        "numerics/rungs/edges.py", "slope.sum() / len(y)", "slope.mean()", "onsager.threshold"
    ),
    "no damping": Mutant(
        "numerics/rungs/levels.py", "min(1.0, alpha**-2)", "1.0", "threshold.parameter-free"
    ),
    "a nonzero that is not shifted": Mutant(
        "derivation/lemmas/evolution.py",
        "gaussian_mean((s - alpha) ** 2)",
        "gaussian_mean((s - alpha / 2) ** 2)",
        "threshold.parameter-free evolution.replica",
    ),
    "a free energy without its ½": Mutant(
        "derivation/lemmas/replica.py",
        "chi / (2 * alpha**2)",
        "chi / alpha**2",
        "evolution.replica",
    ),
    "a posterior under the wrong prior": Mutant(
        "numerics/priors/gauss_bernoulli.py",
        "(gain - np.log1p(ratio)) / 2",
        "gain / 2",
        "bayes.conditional",
    ),
    "a minimax risk with one tail": Mutant(
        "numerics/evolution/transitions.py",
        "at_zero = 2 * _density",
        "at_zero = _density",
        "evolution.minimax",
    ),
}


def survivors(mutant: Mutant, effort: str = "standard") -> list[str]:
    """A crash shows nothing about the check, so it counts as surviving."""
    with tempfile.TemporaryDirectory() as folder:
        for package in ("ampverify", "checks", "derivation", "numerics"):
            shutil.copytree(ROOT / package, Path(folder, package))
        file = Path(folder, mutant.path)
        file.write_text(file.read_text("utf-8").replace(mutant.text, mutant.broken), "utf-8")
        options = ("--effort", effort, "--jobs", 1, "--json", "-")
        result = ampverify(*mutant.claims.split(), *options, cwd=folder)
    findings = {c["id"]: c["corrected"] or c["stated"] for c in json.loads(result.stdout)["claims"]}
    return [
        f"{id} ({findings[id]['verdict']}: {findings[id]['reason']})"
        for id in mutant.claims.split()
        if findings[id]["verdict"] in ("proved", "supported")
        or findings[id]["reason"].startswith(("The check stopped", "The check is beyond"))
    ]


def main(wanted: set[str]) -> int:
    chosen = {k: m for k, m in MUTANTS.items() if not wanted or wanted & {*m.claims.split()}}
    with ThreadPoolExecutor(cpu_count()) as pool:
        outcomes = zip(chosen, pool.map(survivors, chosen.values()), strict=True)
        found = [f"{name}: {claim}" for name, claims in outcomes for claim in claims]
    trials = sum(len(mutant.claims.split()) for mutant in chosen.values())
    summary = f"{len(chosen)} mutants, in {trials} trials. Claims that still hold: {len(found)}"
    print(summary, *found, sep="\n")  # noqa: T201
    return bool(found)


if __name__ == "__main__":
    sys.exit(main({*sys.argv[1:]}))
