"""Generated priced catalogues, for tests and the benchmark."""

import random


def catalogue(options, seed=0, group=5, rules=0.05, price=(0, 40_000), weight=(0, 3_000), extra=""):
    """Groups of options with a price in cents and a weight, and `rules` per option across the groups."""
    rng = random.Random(seed)
    lines = ["root feature Catalogue {"]
    for start in range(0, options, group):
        kind = rng.choice(["oneOf", "oneOf", "oneOf", "[1..2]"])
        lines.append(f"  feature G{start}{rng.choice(['', '', ' : optional'])} {{ group {kind} {{")
        for number in range(start, min(start + group, options)):
            cost = f"const decimal(2) Cost = {rng.randint(*price)} / 100.0;"
            lines.append(f"    feature O{number} {{ {cost} const int Mass = {rng.randint(*weight)}; }}")
        lines.append("  } }")
    for _ in range(round(options * rules)):
        one, other = rng.sample(range(options), 2)
        lines.append(f"  constraint O{one} -> {rng.choice(['', 'not '])}O{other};")
    lines.append("  decimal(2) Price is sum(selectedDescendants.Cost);")
    lines.append("  int Weight is sum(selectedDescendants.Mass);")
    return "\n".join([*lines, extra, "}"])
