"""Turns a price list into formulas: where one column of a table picks the row, the others are looked up."""

from fdc.engines.embedded.parts import Part
from fdc.ir import terms as t
from fdc.ir.terms import Term

_FEW_ROWS = 32
_LONGEST = 1_000_000


def with_lookups(part: Part) -> Part:
    """A part with the same solutions, in which the variables that a long table gives are computed."""
    tables = [term for term in part.constraints if term.op == "table" and len(term.value.cells) > _FEW_ROWS]
    if not tables:
        return part
    replaced: dict[Term, list[Term]] = {}
    taken = set(part.definitions)
    for table in tables:
        for key, arg in enumerate(table.args):
            given = [
                at
                for at, other in enumerate(table.args)
                if other.op == "var" and other is not arg and other.value not in taken and not other.is_bool
            ]
            if arg.op == "var" and given and (rules := _looked_up(part, table, key, given)):
                replaced[table] = rules
                # A key is never computed by a later table, which could close a circle.
                taken |= {arg.value, *(rule.args[0].value for rule in rules[1:])}
                break
    rules = [rule for term in part.constraints for rule in replaced.get(term, (term,)) if rule is not t.TRUE]
    return Part(part.domains, rules) if replaced else part


def _looked_up(part: Part, table: Term, key: int, given: list[int]) -> list[Term]:
    """What is left of the table, then the definitions; nothing if the column `key` gives no other."""
    rows, domain = table.value.cells, part.domains[table.args[key].value]
    if not len(rows) <= domain.size <= domain.high - domain.low + 1 <= _LONGEST:
        return []
    picked = [-1] * (domain.high - domain.low + 1)
    for number, row in enumerate(rows):
        for value in row[key] & domain:
            if picked[value - domain.low] >= 0:
                return []
            picked[value - domain.low] = number
    given = [at for at in given if all(row[at].only is not None for row in rows)]
    if not given:
        return []
    position = t.linear([(1, table.args[key])], -domain.low)
    others = [at for at in range(len(table.args)) if at not in given]
    return [
        t.table([table.args[at] for at in others], table.value.only(others)),
        *(
            t.compare("eq", table.args[at], t.lookup(position, [rows[n][at].low for n in picked]))
            for at in given
        ),
    ]
