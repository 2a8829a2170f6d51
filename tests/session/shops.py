"""Random priced models."""

import random

import fdc


def random_shop(seed):
    """A part with a oneOf group, defaults that clash, conditions of every shape, and many ties."""
    rng = random.Random(seed)
    cost = lambda: rng.randint(-1, 2)  # noqa: E731
    required = lambda: rng.choice(["", "", "@required"])  # noqa: E731
    atoms = ["A", "B", "C", "D", "E = P", "E != Q", "M = Y", "N >= 2", "K = 0", "K + N > 2", "Total <= 3"]

    def condition():
        one, other = rng.sample(atoms, 2)
        return rng.choice(
            [one, one, f"not ({one})", f"{one} and {other}", f"{one} or {other}", f"({one}) -> ({other})"]
        )

    wishes = [
        "A",
        "B",
        "C",
        "not D",
        "D",
        "E = Q",
        "E = R",
        "M = Y",
        "N = 2",
        "K = 1",
        "K >= 1",
        "Total >= 2",
    ]
    lines = [f"constraint ({condition()}) or ({condition()});" for _ in range(rng.randint(0, 2))]
    lines += [
        f"default {wish}{rng.choice(['', '', f' if {condition()}'])};"
        for wish in rng.sample(wishes, rng.randint(0, 5))
    ]
    lines += [f'note "{at}" if {condition()};' for at in range(2)]
    features = " + ".join(f"(if {name} then {cost()} else 0)" for name in "ABCD")
    return fdc.loads(f"""root {rng.choice(["part", "part", "feature"])} Shop {{
      group oneOf {{
        feature A {{ {required()} enum M in {{X = {cost()}, Y = {cost()}}}; feature D : optional; }}
        feature B;
      }}
      {required()} feature C : optional {{ int N in [1..2]; }}
      enum E in {{P = {cost()}, Q = {cost()}, R = {cost()}}};
      {required()} int K in [-1..1];
      @price int Total is {features} + M + E + N * {cost()} + K * {rng.randint(0, 1)} + 1;
      {" ".join(lines)}
    }}""")
