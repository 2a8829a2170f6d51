"""Reading models from text, and listing their products without a solver."""

import textwrap

from fdc.analysis.intervals import Intervals
from fdc.core.errors import Report
from fdc.core.intset import IntSet
from fdc.core.limits import allow_deep_nesting
from fdc.model.decisions import all_values
from fdc.model.evaluate import broken_rules
from fdc.pipeline import loads, lower
from fdc.readers.imported import read_imported


def read(text, extension="uvl"):
    allow_deep_nesting()
    data = text if isinstance(text, bytes) else text.encode()
    return read_imported(f"model.{extension}", data, Report()) or loads(text)


def tree(outline, *constraints):
    """UVL from a tree on one line, in which `>` goes a level in, `<` a level out, and `;` stays."""
    lines, depth, words = ["features"], 1, []
    for word in [*outline.split(), ";"]:
        if set(word) <= set("<>;"):
            lines.append("\t" * depth + " ".join(words))
            depth, words = depth + word.count(">") - word.count("<"), []
        else:
            words.append(word)
    return "\n".join([*lines, *["constraints"] * bool(constraints), *(f"\t{c}" for c in constraints), ""])


def featureide(struct, *rules):
    rules = "".join(f"<rule>{rule}</rule>\n" for rule in rules)
    body = f"<struct>\n{struct}\n</struct>\n<constraints>\n{rules}</constraints>"
    return f"<featureModel>\n{body}\n</featureModel>\n"


def sxfm(lines, *clauses):
    parts = ["<feature_tree>", textwrap.dedent(lines).strip(), "</feature_tree>", "<constraints>", *clauses]
    return "\n".join(['<feature_model name="m">', *parts, "</constraints>", "</feature_model>", ""])


def products(model):
    """Every product as JSON. Intervals prune the search, and the evaluator has the last word."""
    problem = lower(model)
    if problem.void:
        return []
    pairs = zip(model.items, problem.domains, strict=True)
    found, pending = (
        [],
        [([d if item.numeric else all_values(item) for item, d in pairs], problem.constraints)],
    )
    while pending:
        box, constraints = pending.pop()
        bounds = Intervals(box)
        if any(bounds(constraint.term)[1] == 0 for constraint in constraints):
            continue
        constraints = [constraint for constraint in constraints if bounds(constraint.term)[0] == 0]
        undecided = [(domain.size, index) for index, domain in enumerate(box) if domain.only is None]
        if not undecided:
            values = [domain.low for domain in box]
            found += [] if broken_rules(model, values) else [model.json(values)]
            continue
        _, at = min(undecided)
        lower_half = box[at] & IntSet.between(box[at].low, (box[at].low + box[at].high) // 2)
        for half in (box[at] - lower_half, lower_half):
            pending.append(([*box[:at], half, *box[at + 1 :]], constraints))
    return found


def selections(model):
    """Each product as its selected features below the root, sorted."""
    keys = [feature.key for feature in model.features[1:]]
    return sorted(" ".join(key for key in keys if product[key]) for product in products(model))


def values(model, key):
    return sorted({product[key] for product in products(model)})


def warnings(model):
    return " | ".join(warning.message for warning in model.warnings)
