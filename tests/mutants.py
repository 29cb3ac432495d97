"""Sabotage a copy of the product, one change at a time, and list the changes that survive.

`MUTANTS` break the mathematics under the paper's claims, which must then stop holding.
`STAGE_MUTANTS` break the reader, the prover or the search, and a quick test must then fail.

Run it with `make mutants`. Name claims, or reader, prover or search, to try only their mutants.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from os import cpu_count
from pathlib import Path
from typing import NamedTuple

import pytest
from support import ROOT, ampverify

from derivation.internal_errors import OWN_PACKAGES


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
        r"{{\delta}} {self.mean_derivative}",
        r"{{2\delta}} {self.mean_derivative}",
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
        "bayes.ladder evolution.tracks evolution.transition",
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
        "checks/paper/clt.py", r"\frac{4.48", r"\frac{0.56", "clt.kolmogorov"
    ),
    "a step that leaves out a premise": Mutant(
        "checks/paper/onsager.py",
        "uses=[u_node, z_linear, *entries]",
        "uses=[u_node, z_linear]",
        "onsager.expansion",
    ),
    "a message that keeps its own factor's polynomial": Mutant(
        "numerics/kernels/cavities.py",
        "polynomial[k - 1, a] *= -k",
        "polynomial[k - 1, a] *= -k / 2",
        "ladder.gaussian",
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
        "derivation/proofs/algebra.py",
        "for own in skipped]",
        "for own in skipped[1:]]",
        "variable.shape",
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
        "threshold.parameter-free",
    ),
    "a free energy without its ½": Mutant(
        "checks/paper/evolution.py",
        r"\frac{\chi}{2\alpha^2}",
        r"\frac{\chi}{\alpha^2}",
        "evolution.replica",
    ),
    "a product with twice the variance": Mutant(
        "checks/limits/exact.py",
        "terms.append(side.columns * self._of_operands(mine, its))",
        "terms.append(2 * side.columns * self._of_operands(mine, its))",
        "evolution.tracks evolution.fixed-points",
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


class StageMutant(NamedTuple):
    path: str
    text: str
    broken: str
    test: str
    """The file under tests/ in which a test of `make test` must then fail."""


READER, PROVER, SEARCH = "derivation/language/", "derivation/exact/", "checks/search/"
STAGES = {"reader": READER, "prover": PROVER, "search": SEARCH}
STAGE_MUTANTS = {
    "a macro that takes its first argument for every one": StageMutant(
        READER + "parsing/lexing/macros.py",
        "arguments[int(body.popleft().text) - 1]",
        "arguments[int(body.popleft().text) * 0]",
        "reading/test_lexing.py",
    ),
    "a name that loses its accents": StageMutant(
        READER + "naming/names.py",
        "font, word.accents, self.star",
        "font, (), self.star",
        "reading/test_naming.py",
    ),
    "a last reading that is never tried": StageMutant(
        READER + "choices.py", "if not forks:", "if not forks[1:]:", "reading/test_resolving.py"
    ),
    "a premise that is taken for a mark": StageMutant(
        READER + "assuming/facts.py",
        "self.conditions.setdefault(part, origin)",
        "self.conditions.setdefault(part, Origin.MARK)",
        "reading/test_assuming.py",
    ),
    "a sum that must have two terms": StageMutant(
        READER + "linking/sizes.py",
        "build(sp.Le, lower, upper)",
        "build(sp.Lt, lower, upper)",
        "reading/test_linking.py",
    ),
    "a zero of which one part vanishes": StageMutant(
        PROVER + "zero.py", " or all(", " or any(", "exact/test_zero.py"
    ),
    "a split that forgets the boundary": StageMutant(
        PROVER + "regions.py", "(split.at, split.at), ", "", "exact/test_regions.py"
    ),
    "a strict inequality that allows equality": StageMutant(
        "derivation/scalars/conditions.py", '"<": {-1},', '"<": {-1, 0},', "exact/test_regions.py"
    ),
    "a sum without its last term": StageMutant(
        PROVER + "sums.py", "range(lower, upper + 1)", "range(lower, upper)", "exact/test_sums.py"
    ),
    "a Gaussian tail with the wrong recursion": StageMutant(
        PROVER + "integrals.py",
        "(k - 1) * _scaled_tail(k - 2)",
        "_scaled_tail(k - 2)",
        "exact/test_integrals.py",
    ),
    "a limit that may keep swinging": StageMutant(
        PROVER + "asymptotics/limits.py",
        "value.has(Between) and not may_swing",
        "value.has(Between) and may_swing",
        "exact/test_asymptotics.py",
    ),
    "a margin of < with the wrong sign": StageMutant(
        SEARCH + "margin.py", 'rel_op in ("<", "<=")', 'rel_op == "<="', "search/test_screening.py"
    ),
    "a > that is not strict": StageMutant(
        SEARCH + "margin.py", '("<", ">", "!=")', '("<", "!=")', "search/test_screening.py"
    ),
    "an undecided point that raises no doubt": StageMutant(
        SEARCH + "tally.py",
        "Status.SEEMS_TO_FAIL or must_decide",
        "Status.SEEMS_TO_FAIL",
        "search/test_confirmation.py",
    ),
    "an integer that may be a fraction": StageMutant(
        SEARCH + "points/domain.py", "*integrality, ", "", "search/test_sampling.py"
    ),
}


@contextmanager
def sabotaged(mutant: Mutant | StageMutant) -> Iterator[str]:
    """A folder with a copy of the product and its tests, in which the change is made."""
    with tempfile.TemporaryDirectory() as folder:
        for part in (*OWN_PACKAGES, "tests"):
            shutil.copytree(ROOT / part, Path(folder, part))
        shutil.copy(ROOT / "pyproject.toml", folder)
        file = Path(folder, mutant.path)
        file.write_text(file.read_text("utf-8").replace(mutant.text, mutant.broken), "utf-8")
        yield folder


def is_caught(mutant: StageMutant) -> bool:
    """Whether a quick test fails on a wrong answer. A crash would show nothing about the test."""
    command = [sys.executable, "-m", "pytest", "-qx", "-m", "not slow", f"tests/{mutant.test}"]
    with sabotaged(mutant) as folder:
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    is_wrong = re.search(r"(?m)^E +(assert |AssertionError|Failed: DID NOT RAISE)", result.stdout)
    return result.returncode == pytest.ExitCode.TESTS_FAILED and bool(is_wrong)


def survivors(mutant: Mutant, effort: str = "standard") -> list[str]:
    """A crash shows nothing about the check, so it counts as surviving."""
    with sabotaged(mutant) as folder:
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
    folders = tuple(folder for stage, folder in STAGES.items() if stage in wanted)
    in_stages = {k: m for k, m in STAGE_MUTANTS.items() if not wanted or m.path.startswith(folders)}
    with ThreadPoolExecutor(cpu_count()) as pool:
        outcomes = zip(chosen, pool.map(survivors, chosen.values()), strict=True)
        found = [f"{name}: {claim}" for name, claims in outcomes for claim in claims]
        caught = zip(in_stages, pool.map(is_caught, in_stages.values()), strict=True)
        missed = [name for name, is_noticed in caught if not is_noticed]
    trials = sum(len(mutant.claims.split()) for mutant in chosen.values())
    print(  # noqa: T201
        f"{len(chosen)} mutants, in {trials} trials. Claims that still hold: {len(found)}",
        *found,
        f"{len(in_stages)} mutants of stages. Not caught by a quick test: {len(missed)}",
        *missed,
        sep="\n",
    )
    return bool(found or missed)


if __name__ == "__main__":
    sys.exit(main({*sys.argv[1:]}))
