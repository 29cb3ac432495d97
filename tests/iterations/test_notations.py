"""One algorithm, as different authors write it, against one NumPy version."""

import numpy as np
import pytest
from support import sampled

import ampverify as av

RNG = np.random.default_rng(0)
A, Y = RNG.standard_normal((6, 10)) / np.sqrt(6), RNG.standard_normal(6)
ENTRIES = r"i \in [N], a \in [n], A_{ai} \sim \mathcal{N}(0, 1/n), y_a \sim \mathcal{N}(0, 1)"

# What is assumed and defined, the mark, the rules, and the estimate.
NOTATIONS = {
    "a star, and a time on the denoiser": (
        "",
        r"\eta_t(u) = \tanh(u/(t + 2))",
        "t from x^0 = 0, z^0 = y",
        r"x^{t+1} = \eta_t(A^* z^t + x^t) \\ z^t = y - Ax^t + "
        r"\frac{N}{n} z^{t-1} \langle \eta_{t-1}'(A^* z^{t-1} + x^{t-1}) \rangle",
        "x^t",
    ),
    "bold vectors with plain entries": (
        "",
        r"f(u, c) = \tanh(u/c)",
        r"k from \mathbf{x}^{(0)} = 0, \mathbf{r}^{(0)} = y",
        r"\mathbf{u}^{(k)} = \mathbf{x}^{(k)} + A^T\mathbf{r}^{(k)} \\ "
        r"\mathbf{x}^{(k+1)} = f(\mathbf{u}^{(k)}, k + 2) \\ \mathbf{r}^{(k+1)} = y - "
        r"A\mathbf{x}^{(k+1)} + \frac{\mathbf{r}^{(k)}}{n (k + 2)} \sum_i (1 - x_i^{(k+1)2})",
        r"\mathbf{x}^{(k)}",
    ),
    "a variance as a parameter, and a derivative in another": (
        "",
        r"f_a(\Sigma^2, R) = \tanh(R/\Sigma) \\ f_c(\Sigma^2, R) = \frac{d}{dR} f_a(\Sigma^2, R)",
        "t from m^0 = 0, r^0 = y",
        r"R^t = m^t + A^Tr^t \\ m^{t+1} = f_a((t + 2)^2, R^t) \\ "
        r"r^{t+1} = y - Am^{t+1} + \frac{N}{n} \langle f_c((t + 2)^2, R^t) \rangle r^t",
        "m^t",
    ),
    "times in brackets, and labels above": (
        r", \tau^w = 2",
        r"g(\hat r, \tau^r) = \tanh(\hat r/\tau^r)",
        r"t from \hat x_i(0) = 0, s_a(0) = y_a",
        r"\tau^r(t) = t + \tau^w \\ \hat r_i(t) = \hat x_i(t) + \sum_a A_{ai} s_a(t) \\ "
        r"\hat x_i(t+1) = g(\hat r_i(t), \tau^r(t)) \\ s_a(t+1) = y_a - \sum_i A_{ai} "
        r"\hat x_i(t+1) + \frac{s_a(t)}{n} \sum_i \frac{\partial g}{\partial \hat r}"
        r"(\hat r_i(t), \tau^r(t))",
        r"\hat x_i(t)",
    ),
    "a label and a time in one subscript, and a vector beside the argument": (
        "",
        r"g(u, v, c) = \tanh((u + v)/c)",
        "k from r_{10} = 0, r_{20} = y",
        r"r_{1,k+1} = g(A^\top r_{2k}, r_{1k}, k + 2) \\ r_{2,k+1} = y - Ar_{1,k+1} + "
        r"\frac{N}{n} \langle g'(A^\top r_{2k}, r_{1k}, k + 2) \rangle r_{2k}",
        "r_{1k}",
    ),
}


def in_numpy(iterations):
    rows, z = [np.zeros(10)], Y
    for t in range(iterations - 1):
        rows.append(np.tanh((rows[-1] + A.T @ z) / (t + 2)))
        z = Y - A @ rows[-1] + z * (1 - rows[-1] ** 2).sum() / (6 * (t + 2))
    return rows


@pytest.mark.parametrize("name", sampled(NOTATIONS))
def test_notation(name, tmp_path):
    assumed, defined, mark, rules, estimate = NOTATIONS[name]
    (tmp_path / "paper.tex").write_text(
        f"% verify: assume {ENTRIES}{assumed}\n"
        f"% verify: define\n\\begin{{gather}} {defined} \\end{{gather}}\n"
        f"% verify: iterate {mark}\n\\begin{{gather}} {rules} \\end{{gather}}\n"
    )
    found = av.run(tmp_path / "paper.tex", 5, {"A": A, "y": Y})[estimate]
    np.testing.assert_allclose(found, in_numpy(5), rtol=0, atol=1e-12)
