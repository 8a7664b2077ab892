"""Every small mechanical alteration of a function."""

import ast
import copy

OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
COMPARISONS = (ast.Lt, ast.Gt, ast.Eq)
CALLS = ({"min", "max", "sum", "mean"}, {"maximum", "minimum"}, {"sin", "cos", "tan"})
CALLS += ({"sqrt", "square", "exp", "log", "log10", "abs"}, {"cumsum", "cumprod"})


def mutants(function, constants=()):
    """Yield the source of each mutant of an `ast.FunctionDef`."""
    arguments = [each.arg for each in function.args.args]
    for index, node in enumerate(ast.walk(function)):
        for replacement in _alterations(node, arguments):
            yield _replaced(function, index, replacement)
    for value in (0, 1, 2, 3, *constants, *arguments):
        yield f"def {function.name}({', '.join(arguments)}):\n    return {value}"


def _alterations(node, arguments):
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in arguments:
        powers = [f"{node.id} ** {power}" for power in (2, 0.5, -1)]
        others = [name for name in arguments if name != node.id]
        yield from map(_parsed, ["0", "1", f"2 * {node.id}", *powers, *others])
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        value = node.value
        yield from map(ast.Constant, {value + 1, value - 1, value * 2, value / 2, value * 1.05})
    elif isinstance(node, ast.BinOp):
        yield from (ast.BinOp(node.left, each(), node.right) for each in OPERATORS)
        yield from (node.left, node.right, ast.BinOp(node.right, node.op, node.left))
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.IfExp):
        yield from (node.body, node.orelse)
    elif isinstance(node, ast.Compare):
        for place in range(len(node.ops)):
            for other in COMPARISONS:
                ops = [*node.ops[:place], other(), *node.ops[place + 1 :]]
                yield ast.Compare(node.left, ops, node.comparators)
            sides = [node.left, *node.comparators]
            yield ast.Compare(sides[place], [node.ops[place]], [sides[place + 1]])
    elif isinstance(node, ast.Call):
        yield from node.args
    elif isinstance(node, ast.Attribute):
        for family in (each for each in CALLS if node.attr in each):
            yield from (ast.Attribute(node.value, name, ast.Load()) for name in sorted(family))


def _parsed(source):
    return ast.parse(source, mode="eval").body


def _replaced(function, index, replacement):
    function = copy.deepcopy(function)
    target = list(ast.walk(function))[index]

    class Replace(ast.NodeTransformer):
        def visit(self, node):
            return replacement if node is target else self.generic_visit(node)

    return ast.unparse(Replace().visit(function))
