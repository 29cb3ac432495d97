"""The stock phrases of mathematical English, as data.

In a pattern, § stands for an inline formula and ¤ for a size such as "n × N" or "d-dimensional". In
a fact, @ stands for the name that is described, and #1 or #2 for what the pattern has captured.
"""

import re
from enum import Enum, auto
from typing import NamedTuple


class Role(Enum):
    """What the words before a formula say that it is."""

    UNSTATED = auto()
    DEFINITION = auto()
    HYPOTHESIS = auto()
    CLAIM = auto()
    DENIAL = auto()


def words(pattern: str) -> re.Pattern[str]:
    spelled = pattern.replace("§", r"§\d+").replace("¤", r"¤\d+")
    return re.compile(rf"(?<![\w-])(?:{spelled})(?!\w)")


ROLES = {
    Role.DEFINITION: words(
        r"defin\w+|let(?! us|'s)|let us (set|write|call|put)|denot\w+|set|put|call|introduc\w+"
        r"|where|with|writing|write §|we write$|notation|abbreviat\w+"
        r"|choose|choosing|pick|take|consider"
        r"|(?<!given )(?<!replaced )by$|model(led|ed)?( as| is)?$|ansatz|prior|instead|example"
        r"|parametri[sz]\w+|update\w*|iterat\w+|called|known as|new variables?|substitution"
    ),
    Role.HYPOTHESIS: words(
        r"(suppose|assum\w+)(,? for( \w+){1,4},?)?( that)?$"
        r"|(suppose|assume) .*satisfies$|(if|iff|when|whenever|unless|provided|until)( that)?$"
        r"|solves?$|solving$|(solutions?|roots?) (of|to)( the)?( \w+)?( equations?| system)?$"
        r"|satisf(y|ying)( the)?( \w+){0,2}$|(such|so) that$|subject to|constraints?( \w+)?$"
        r"|conditions?( that| is| are)?$|requir\w+( that)?$|impos\w+|demand\w*|(want|need)( that)?$"
    ),
    Role.CLAIM: words(
        r"hence|thus|therefore|then|so|consequently|gives?|giving|yield\w*|get|gets|obtain\w*"
        r"|have|has|find|finds|found|follows?|impl(y|ies|ying)|becomes?|leads?|leading|reduces?"
        r"|simplif\w+|expand\w*|rewrit\w+|(be|can) writ\w+|written|regroup\w*|rearrang\w+|equals?"
        r"|works out|recall|note|notice|observe|see|shows?|prove|conclude|arrive|evaluat\w+"
        r"|conversely|equivalently|indeed|results?|comput\w+|calculat\w+|means|holds|identity"
        r"|substituting|plugging|inserting|using|differentiating|integrating|finally|turns"
        r"|solving for"
    ),
}
"""The last cue of a sentence decides. One that ends in $ counts only right before the formula."""

COPULA = words(r"(is|are)\W*$")
"""After these words, an equation for a name that has a definition is a claim about it."""
APPLIES_BACK = words(r"^[ ,(]*(where|with|for|here|in which|if|when|whenever|provided|as)")
"""What follows a display in this way is said of that display."""
STARTS_ANEW = re.compile(r"\s*(If|For|When(ever)?|As|With)\b")
"""A paragraph that starts in this way says nothing of the display before it."""
NAMES_A_TERM = words(r"(we say|(is|are) (said to be|called))\b.* (if|iff|when|whenever)")
"""Such a sentence explains a word. What it supposes is not assumed of the sections after it."""
PASSING = words(
    r"(if|when|whenever|for|at|case( of| where)?|e\.g\.,?|example,?|unless|i\.e\.,?) ?$"
)
"""A formula after these words is about one case, which ends with its sentence."""
SUPPOSING = words(r"^ ?(now |first |next )?(consider|suppose|assume|take|let)")
"""A sentence that starts in this way opens a case for the sentences after it."""
ENDS_CASE = words(
    r"^\W*otherwise|in general|general case|away from|on the other hand|impossible|contradicts"
    r"|a contradiction|(other|opposite|second|next|remaining|last) case|(above|below) (it|the)"
)
"""These words end the ranges and the equations that were in force."""
FREES = words(r"(all|any|every|each|general|arbitrary)( \w+){0,2} $")
"""A bare name after these words loses its range and its value."""
DECLARES_AGAIN = words(r"(let|replace|redefine|from (here|now) on,?) $")
"""A bare name after these words loses its law and its definition too."""
REDEFINES = words(r"(becomes|is now|changes to) $")
"""An inline equation after these words is a new definition."""
DENYING = words(r"not|no|never|cannot|neither|nor|except|unlike")
DENIES_DISPLAY = words(
    r"not (\w+ ){0,2}(true|the case|have|hold|follow|conclude)|mistakes?|false|wrong\w*"
    r"|incorrect\w*|tempt\w+|naive\w*|erroneous\w*|cannot"
)
INEXACT = words(
    r"(first|second|leading|lowest|linear|quadratic) order|drop\w*|neglect\w*|ignor\w+|up to"
    r"|omit\w*|discard\w*|approximat\w+|roughly|modulo|units"
    r"|instead|doubl(e|ing)|hal(f|ve|ving)"
)
"""After these words terms may be left out or values changed, so a near miss is no slip."""
CONSTRAINS = words(
    r"unit|normali[sz]ed|ortho\w+|unitary|binary|boolean|one-hot|indicator|rademacher|bernoulli"
    r"|spins?|signs?|distribution|simplex|stochastic|idempotent|project\w+"
    r"|cent(re|ere)d|eigen\w+|rows?|transition"
)
"""A name that is described so obeys an equation, which could make a near miss right."""
REWRITES = words(r"equivalently|rewrit\w+|(be|can) writ\w+|rearrang\w+|simplif\w+|solving")
"""After these words, what looks like an update rule follows from an earlier one."""
TO_BE_SOLVED = words(
    r"saddle|stationar\w+|fixed[- ]points?|self-consisten\w+|order conditions?|to zero|optimality"
    r"|at (the|its|a) (minimum|maximum|optimum|equilibrium)"
)
INDEPENDENCE = words(r"(?<!not )independent(ly)?|i\.i\.d|iid")
WEAK_INDEPENDENCE = words(
    r"(?:conditionally|pairwise|linearly|approximately|asymptotically|nearly|almost) independent"
    r"|independent\b.{0,40}\b(?:given|condition\w+)|(?:given|condition\w+ on) §,.{0,40} independent"
)
CHANGES_LAWS = words(r"correlat\w+|dependent|not independent|precision$|exponential\b.{0,20}\bmean")
CHANGES_ALGEBRA = words(r"complex|operators?(?! norm)|commut\w+|modulo|quaternions?|\\mathbb\{C\}")
"""Where these words describe a name, the rules for real numbers may not apply to it."""
VARIES = words(r"depend(s|ing)|evolv\w+|grow\w*|proportional\w*|var(y|ies|ying)")
FUNCTION_OF_STATE = words(r"partition|energy|entropy|magneti[sz]ation|loss|cost|objective")
"""After such words, a name may not be constant under a derivative or a limit."""
OTHER_BASE = words(r"(to|in)( the)? base (2|two|§)|base-2|in bits")
OTHER_NORM = words(r"^(?!.*(euclid|frobenius|operator|spectral|induced|usual|standard)).*norms?")
PLAIN = words(
    r"by( the)?( [\w'’–-]+){0,3} (inequality|theorem|lemma|identity|rule|formula|parts)"
    r"|we|say|it|its|this|that|these|which|one|can|may|also|now|further|moreover|again|here|is|are|be"
    r"|as|for|of|to|in|on|from|into|out|with|by|if|when|suppose|assume|some|simple|following"
    r"|definition|expression|terms?|sides?|sum|integra\w+|derivative|algebra|eas\w+|direct\w*"
    r"|linearity|cyclicity|trace|expectations?|gradient|finite (variances?|moments?)|chang\w+"
)
"""These words put no condition on a formula. Any word that no phrase accounts for may."""
INDICES = words(r"(§) (?:denote|represent|are|stand for|for) (?:the )?indices in (§)")
ENTRIES = words(r"elements?|entry|entries|components?")
OF_A_DENSITY = words(r"(probability density|pdf|has (the|a) density|with density)( \S+){0,6}$")
OF_THE_NORMAL_LAW = words(r"(normal|gaussian)\b.{0,60}\b(cdf|distribution function|density|tail)")


class Phrase(NamedTuple):
    pattern: re.Pattern[str]
    fact: str
    of: str = "name"
    """What it is said of: a "name", "capital", "array" or "function", or a "list" of names."""


def _phrases(of: str, *rows: tuple[str, str]) -> list[Phrase]:
    return [Phrase(words(pattern), fact, of) for pattern, fact in rows]


_MATRIX, _VECTOR = "matri(?:x|ces)", "vectors?"
_NORMAL = r"(?:normal(?:ly distributed)?|gaussians?)(?: random)?(?: variables?| noise)?"
_NO_ARRAY = r"(?!.*(?:matri|vector|¤|definite))"
# fmt: off
DESCRIPTIONS = [
    *_phrases(
        "array",
        (rf"(¤)(?: [\w-]+){{0,4}} (?:{_MATRIX}|{_VECTOR})$", r"@ \in \mathbb{R}^{#1}"),
        (rf"(?:{_MATRIX}|{_VECTOR}) of (?:size|length|dimensions?|shape) ([§¤]\d+)",
         r"@ \in \mathbb{R}^{#1}"),
        (rf"positive[- ]?definite|(?:covariance|precision) {_MATRIX}$", r"@ \succ 0"),
        (r"positive semi[- ]?definite|psd", r"@ \succeq 0"),
        (rf"symmetric(?=.*(?:{_MATRIX}|¤))", r"@ \text{ is symmetric}"),
        (rf"orthogonal(?=.*{_MATRIX}$)", r"@ \text{ is orthogonal}"),
        (rf"diagonal(?=.*{_MATRIX}$)", r"@ \text{ is diagonal}"),
        (r"(?:invertible|non-?singular)(?!.*(?:function|map))", r"@ \text{ is invertible}"),
        (rf"probability(?= {_VECTOR}$)", r"\sum_i @_i = 1"),
        (rf"{_MATRIX}$", r"@ \text{ is a matrix}"),
        (rf"{_VECTOR}$", r"@ \text{ is a vector}"),
    ),
    *_phrases("capital", (r"covariances?$", r"@ \succ 0")),
    *_phrases(
        "name",
        (rf"standard {_NORMAL}$", r"@ \sim N(0, 1)"),
        (rf"{_NORMAL} (?:with|of) mean (§) and variance (§)", r"@ \sim N(#1, #2)"),
        (rf"{_NORMAL} (?:with|of) (?:mean zero|zero mean) and variance (§)", r"@ \sim N(0, #1)"),
        (rf"{_NORMAL} (?:with|of) (?:mean zero|zero mean) and unit variance", r"@ \sim N(0, 1)"),
        (r"(?:positive|natural) (?:integers?|whole numbers?)$|natural numbers?$",
         r"@ \in \mathbb{N}"),
        (r"(?<!non-)(?:integers?|whole(?: numbers?)?)$", r"@ \in \mathbb{Z}"),
        (rf"positive{_NO_ARRAY}(?!.* (?:part|side|class|label))", "@ > 0"),
        (rf"non-?negative{_NO_ARRAY}", r"@ \ge 0"),
        (r"(?:numbers?|reals?|values?|points?|lies?|^) ?in (§)", r"@ \in #1"),
        (r"reals?(?: numbers?)?$", r"@ \in \mathbb{R}"),
        (r"(?:small|infinitesimal)(?: enough| parameter| quantity| number)?$", r"@ \to 0"),
        (r"large(?: enough)?$", r"@ \to \infty"),
        (r"(?:function of|^on) (§)$", r"@ := f_{\mathrm{@}}(#1)"),
    ),
    *_phrases(
        "function",
        (r"(?<!energy )(?<!entropy )(?<!spectral )(?<!number )"
         r"(?:densit(?:y|ies)|pdfs?|distributions?)$",
         r"@ \text{ is a density}"),
        *((rf"{kind}(?: functions?)?$", rf"@ \text{{ is {kind}}}")
          for kind in ("convex", "concave", "increasing", "decreasing", "even", "odd")),
        (r"(?:smooth|differentiable)(?: functions?)?$", r"@ \in C^\infty"),
    ),
    *_phrases(
        "list",
        (r"independent(?: random variables)?$", r"@ \text{ are independent}"),
        (r"(?:random variables?|rv['’]?s?)$", r"@ \text{ are random variables}"),
    ),
]
"""These are matched against the words that describe a name, as in "a positive definite matrix A"
and in "A is positive definite". Each part of a description that a phrase matches is used up."""
LEADS = _phrases(
    "name",
    (r"(?:order|powers|expansion|expanding|expand) in $", r"@ \to 0"),
    (r"(?:function of|independent of|free of|depend on|depending on) $", r"\propto \text{ in } @"),
    (r"for bounded $", r"@ \in \mathbb{R}"),
)
"""These are matched against all that stands before a name."""
# fmt: on

LINKING = words(r"^ ?(?:is|are|be|to be|being|denotes?|depends(?= on))")
ADJECTIVE = words(
    r"^ ?(?:positive|symmetric|small|large|invertible|real|convex|concave|in §"
    r"|(?:an?|the)(?: [\w¤-]+){0,4} (?:matrix|vector)(?! §))"
)
"""A description can follow its name with no verb, as in "with Σ positive definite"."""
STARTS_DESCRIPTION = words(
    r"let|for|of|with|where|and|or|that|by|in|to|as|if|when|suppose|assume|given|take|consider"
    r"|is|are|be|from|on|at|then|since|have|has|we|which|between|§"
)
ENDS_DESCRIPTION = re.compile(
    r"[,.;:()]| (?:and|while) (?:let|§\d+ |(?!variance|unit)\w+ (?:is|be|§))"
    r"| (?:where|then|so|we|that|which|whose|such|for|to|from|between|over|under|as|by|given)\b"
    r"|(?<!function) (?:of|with) (?!size|length|dimension|shape|mean|zero mean)"
    r"|(?<!^) on\b| in (?!§)"
)
HARMLESS = words(
    r"a|an|the|any|all|every|each|arbitrary|fixed|bounded|two|three|both|numbers?|constants?|scalars?"
    r"|parameters?|real|and|functions?|rates?|square|independent|random|variables?|matri\w+|vectors?"
)
"""These words restrict no name. Any other word in a description is remembered as a doubt."""
