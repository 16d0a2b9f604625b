"""Small faults that can be put into `protocol/`, made by Cosmic Ray's operators and one of our own."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from random import Random

import parso
from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.operator import Operator
from cosmic_ray.plugins import get_operator

# Cosmic Ray would put any operator for any other. Most such mutants raise at once, which would flatter the tests.
BINARY = (
    "Add_Sub Sub_Add Mul_Div Div_Mul FloorDiv_Mul Mod_FloorDiv Pow_Mul BitOr_BitAnd BitAnd_BitOr BitXor_BitOr"
)
SHIFTS = "LShift_RShift RShift_LShift"
COMPARISONS = "Lt_LtE LtE_Lt Gt_GtE GtE_Gt Eq_NotEq NotEq_Eq Is_IsNot IsNot_Is"
OTHERS = """
    AddNot ReplaceUnaryOperator_Delete_Not ReplaceUnaryOperator_Delete_USub ReplaceAndWithOr ReplaceOrWithAnd
    ReplaceTrueWithFalse ReplaceFalseWithTrue ReplaceBreakWithContinue ReplaceContinueWithBreak NumberReplacer
    ZeroIterationForLoop
"""


class DropStatement(Operator):
    """Drops a guard, a call, or an assignment that updates something. Dropping a definition would only raise."""

    def mutation_positions(self, node):
        if node.type == "simple_stmt" and node.search_ancestor("funcdef") and _can_go(node):
            yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        return parso.python.tree.Keyword("pass\n", node.start_pos, node.get_first_leaf().prefix)

    @classmethod
    def examples(cls):
        return ()


def _can_go(line):
    statement = line.children[0]
    if statement.type == "expr_stmt":
        target, operator = statement.children[:2]
        updates = operator.type == "operator" and (operator.value != "=" or target.type == "atom_expr")
        return updates and line.search_ancestor("funcdef").name.value != "__init__"
    is_guard = statement.get_first_leaf().value in ("return", "continue", "break", "raise")
    return line.parent.parent.type == "if_stmt" if is_guard else statement.type in ("atom_expr", "del_stmt")


def _operators():
    names = [f"ReplaceBinaryOperator_{pair}" for pair in f"{BINARY} {SHIFTS}".split()]
    names += [f"ReplaceComparisonOperator_{pair}" for pair in COMPARISONS.split()]
    return [*(get_operator(f"core/{name}")() for name in names + OTHERS.split()), DropStatement()]


@dataclass(frozen=True)
class Mutant:
    path: str  # from the root
    source: str  # before the change
    operator: Operator
    occurrence: int
    lines: range | None  # of its statement, or None if that runs on import

    @cached_property
    def changed(self):
        return mutate_code(self.source, self.operator, self.occurrence)

    @cached_property
    def first_difference(self):
        """The line's number, and its text before and after."""
        pairs = enumerate(zip(self.source.splitlines(), self.changed.splitlines(), strict=False), 1)
        return next((number, old.strip(), new.strip()) for number, (old, new) in pairs if old != new)

    def __str__(self):
        number, old, new = self.first_difference
        return f"{self.path}:{number}\n    - {old}\n    + {new}"


def sample(root: Path, count: int, seed: int, under: str = "protocol") -> list[Mutant]:
    """Each place in the code is as likely as any other, however many changes it allows."""
    paths = [root / under] if under.endswith(".py") else sorted((root / under).rglob("*.py"))
    places = [place for path in paths for place in _places(path.relative_to(root), path.read_text())]
    rng = Random(seed)
    return [rng.choice(place) for place in rng.sample(places, min(count, len(places)))]


def _places(path, source):
    nodes = list(ast_nodes(parso.parse(source)))
    places = defaultdict(list)
    for operator in _operators():
        found = [(node, span) for node in nodes for span in operator.mutation_positions(node)]
        for occurrence, (node, span) in enumerate(found):
            if _is_logic(node):
                places[span].append(Mutant(str(path), source, operator, occurrence, _lines_of(node)))
    return [places[span] for span in sorted(places)]


def _is_logic(node):
    """Annotations, assertions and the options of `dataclass` and `zip` tell what holds anyway."""
    if node.parent.type == "parameters":  # the star before keyword-only arguments
        return False
    while node.parent:
        before = node.get_previous_sibling()
        after_colon = node.parent.type in ("tfpdef", "annassign") and before == ":"
        is_option = node.type == "argument" and node.children[0].get_code().strip() in (
            "slots",
            "frozen",
            "strict",
        )
        if after_colon or before == "->" or is_option or node.type == "assert_stmt":
            return False
        node = node.parent
    return True


def _lines_of(node):
    body = node.search_ancestor("suite")
    if not body or not body.search_ancestor("funcdef"):
        return None
    while node.parent.type != "suite":
        node = node.parent
    return range(node.start_pos[0], node.end_pos[0] + (node.end_pos[1] > 0))
