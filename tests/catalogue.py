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


def car(versions, options, tables, rows, prices, seed=0):
    """A car's versions and options, tied by tables of about `rows` rows, with `prices` conditional prices."""
    rng = random.Random(seed)
    sizes = {"Version": versions} | {f"X{number}": rng.randint(2, 4) for number in range(options)}
    lines = ["root feature Car {"]
    lines += [f"  enum {name} in {{{', '.join(f'a{v}' for v in range(n))}}};" for name, n in sizes.items()]
    lines.append("  feature Pack : optional;")
    names = list(sizes)[1:]

    def nearby(most):
        start = rng.randrange(options) // 4 * 4
        return rng.sample(names[start : start + 4], min(most, len(names[start : start + 4])))

    for number in range(tables):
        columns, kind = ["Version", *nearby(2)], rng.choice(["allow", "allow", "allow", "forbid"])
        table = [f"  table T{number} ({', '.join(columns)}) {{"]
        for row in range(rows if kind == "allow" else rows // 3):
            cells = [f"a{rng.randrange(sizes[name])}" for name in columns[1:]]
            if kind == "allow":
                cells = [rng.choice([cell, cell, "*"]) for cell in cells]
            table.append(f"    {kind} (a{row % versions}, {', '.join(cells)});")
        guarded = rng.random() < 0.2
        lines += [f"  part P{number} : optional {{"] * guarded + [*table, "  }"] + ["  }"] * guarded
    amounts = []
    for _ in range(prices):
        tests = [f"{name} {rng.choice(['=', '!='])} a{rng.randrange(sizes[name])}" for name in nearby(2)]
        tests += rng.choice([[], ["Pack"], [f"Version = a{rng.randrange(versions)}"]])
        joined = rng.choice([" and "] * 4 + [" or "]).join(tests)
        amounts.append(f"if {joined} then {rng.randint(-20, 200)} else 0")
    return "\n".join([*lines, f"  int Price is sum({', '.join(amounts)});", "}"])


def price_list(rows, seed=0):
    """A table with a colour and a price for each of `rows` articles."""
    rng = random.Random(seed)
    lines = [f"allow (S{n}, C{rng.randrange(5)}, {rng.randint(100, 99_999)});" for n in range(rows)]
    return (
        f"root feature Shop {{ enum Sku in {{{', '.join(f'S{n}' for n in range(rows))}}};"
        "enum Colour in {C0, C1, C2, C3, C4}; int Price in [0..100000];"
        f"table Prices (Sku, Colour, Price) {{ {' '.join(lines)} }} }}"
    )
