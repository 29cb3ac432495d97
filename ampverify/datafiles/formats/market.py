"""Matrix Market files. SciPy drops the rest of a line at the first character it does not know."""

import re
from io import StringIO

from scipy import io, sparse

from ampverify.datafiles.cells import FOR_FLOAT, GROUPED, NUMBER, Misread, complaint, doubtful_comma
from numerics import validation
from numerics.solvers.matrices import Matrix

BANNER = re.compile(
    r"(?m)^[ \t]*%+MatrixMarket[ \t]+(\w+)[ \t]+(\w+)[ \t]+(\w+)[ \t]+([\w-]+).*", re.IGNORECASE
)
SIZES = re.compile(r"(?m)^[ \t]*[^%\s].*")
# Past 99, Fortran leaves out the letter: 1.5-100.
LONG_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}\b)")


def matrix(text: str) -> Matrix:
    """Read the matrix. Every line is first checked, and spelled as SciPy knows it."""
    if not (banner := BANNER.search(text)) or not (sizes := SIZES.search(text, banner.end())):
        raise Misread(1, None, "a %%MatrixMarket line and the matrix's size are expected")
    kind, layout, field, symmetry = map(str.lower, banner.groups())
    if field == "complex":
        raise Misread(1, None, "the matrix is complex, and only real systems are solved")
    first_line = text.count("\n", 0, sizes.end()) + 1
    if not re.fullmatch(r"[0-9\s]+", sizes[0]):
        raise Misread(first_line, None, "the size must be given in integers")
    entries = re.sub(r"(?m)^[ \t]*%.*", "", text[sizes.end() :]).replace("−", "-")
    entries = LONG_EXPONENT.sub("e", entries)
    indices = 0 if layout == "array" else 2 if kind == "matrix" else 1
    values = [] if field == "pattern" else [NUMBER.pattern]
    _require_plain(entries, first_line, ["[0-9]+"] * indices + values)
    head = f"%%MatrixMarket {kind} {layout} {field if field == 'pattern' else 'real'} {symmetry}"
    plain = f"{head}\n{sizes[0]}\n{entries.translate(FOR_FLOAT).replace('+', '').strip()}\n"
    validation.require_memory("it", 32 * io.mminfo(StringIO(plain))[2])
    if symmetry != "general" and indices:
        stored = io.mmread(StringIO(plain.replace(symmetry, "general", 1)), spmatrix=False)
        if sparse.triu(stored, 1).multiply(sparse.tril(stored, -1).T).nnz:
            problem = f"a {symmetry} matrix lists one triangle, and this has both; call it general"
            raise Misread(1, None, problem)
    return io.mmread(StringIO(plain), spmatrix=False)


def _require_plain(entries: str, first_line: int, cells: list[str]) -> None:
    def line_of(found: re.Match[str]) -> int:
        return first_line + entries.count("\n", 0, found.start())

    gap = r"[ \t]+"
    if bad := re.search(rf"(?m)^(?![ \t]*(?:{gap.join(cells)})?[ \t]*$).+", entries):
        words = bad[0].split()
        odd = [word for word in words if not NUMBER.fullmatch(word)]
        problem = f"{bad[0].strip()[:40]!r} is not one entry, of {len(cells)} number(s)"
        raise Misread(line_of(bad), None, complaint(odd[0]) if odd else problem)
    if "," in entries:
        commas = list(re.finditer(r"(?<!\S)[^\s,]*,\S*", entries))
        if "." in entries or all(GROUPED.fullmatch(comma[0]) for comma in commas):
            raise Misread(line_of(commas[0]), None, doubtful_comma(commas[0][0]))
