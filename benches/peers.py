"""Solves one workload with a peer, and prints the solver's CPU seconds and the answer. `compare.py` runs this.

Each model is the natural one for the program of the same name in tests/cases.
"""
import json
import re
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path
from typing import Callable

Solver = Callable[[], object]


def draw(step: int, guard: str, prime: int, update: Callable[[int], str]) -> str:
    """A PRISM command that draws a field element."""
    branches = " + ".join(f"1/{prime}:{update(value)}&(pc'={step + 1})" for value in range(prime))
    return f"[] pc={step}{guard} -> {branches};"


def module(steps: int, prime: int, variables: list[str], commands: list[str], flags: str = "") -> str:
    declared = " ".join(f"{name}:[0..{prime - 1}];" for name in variables)
    return "\n".join(["dtmc", "module m", f"pc:[0..{steps}]; {flags} {declared}", *commands, f"[] pc={steps} -> true;", "endmodule\n"])


def merkle_forgery(prime: int) -> Solver:
    # Each answer of the oracle, with its key if that may be the key of an earlier node.
    answers = [("h0", None), ("h1", None), ("h2", None), ("h3", None), ("a", ("h0", "h1")), ("b", ("h2", "h3")),
               ("r", ("a", "b")), ("g", None), ("c", ("g", "h1")), ("top", ("c", "b"))]
    variables = [name for name, _ in answers[:-1]]
    cleared = "".join(f"&({name}'=0)" for name in variables)
    commands = []
    for step, (name, key) in enumerate(answers):
        def update(value: object) -> str:
            return f"(ok'=(r={value})){cleared}" if name == "top" else f"({name}'={value})"
        unseen = ""
        for earlier, its_key in answers[:step] if key else []:
            if its_key:
                same = f"({key[0]}={its_key[0]}&{key[1]}={its_key[1]})"
                commands.append(f"[] pc={step}{unseen}&{same} -> {update(earlier)}&(pc'={step + 1});")
                unseen += f"&!{same}"
        commands.append(draw(step, unseen, prime, update))
    return storm(module(10, prime, variables, commands, "ok:bool;"), "P=? [F<=10 ok]", symbolic=True)


def freivalds(size: int, prime: int = 5) -> Solver:
    commands = [draw(j, "", prime, lambda value: f"(r{j}'={value})") for j in range(size)]
    rows = ["+".join(f"{((i + 1) * (j + 2) + i * i * j) % prime}*r{j}" for j in range(size)) for i in range(size)]
    label = f'label "ok" = pc={size}' + "".join(f" & mod({row},{prime})=0" for row in rows) + ";\n"
    return storm(module(size, prime, [f"r{j}" for j in range(size)], commands) + label, f'P=? [F<={size} "ok"]', symbolic=True)


def schwartz_zippel(prime: int) -> Solver:
    updates = [lambda x: f"(x'={x})", lambda y: f"(y'={y})",
               lambda z: f"(ok'=(mod(x*y*{z}+x*x+3*y+1,{prime})=0))&(x'=0)&(y'=0)"]
    commands = [draw(step, "", prime, update) for step, update in enumerate(updates)]
    return storm(module(3, prime, ["x", "y"], commands, "ok:bool;"), "P=? [F ok]")


def ruin(goal: int) -> Solver:
    text = (f"dtmc\nmodule m\nx:[0..{goal}] init {goal // 2};\n[] x>0&x<{goal} -> 2/5:(x'=x+1) + 3/5:(x'=x-1);\n"
            f"[] x=0|x={goal} -> true;\nendmodule\n")
    return storm(text, f"P=? [F x={goal}]")


def consensus(processes: int, K: int = 2) -> Solver:
    """Four questions about one decision process. The answer is their sum."""
    import stormpy
    middle, everyone = (K + 1) * processes, range(processes)
    lines = ["mdp", f"global counter:[0..{2 * middle}] init {middle};"]
    for i in everyone:
        lines += [f"module m{i}", f"pc{i}:[0..3]; up{i}:bool;",
                  f"[] pc{i}=0 -> 1/2:(pc{i}'=1)&(up{i}'=false) + 1/2:(pc{i}'=1)&(up{i}'=true);",
                  f"[] pc{i}=1 -> (counter'=counter+(up{i}?1:-1))&(pc{i}'=2)&(up{i}'=false);",
                  f"[] pc{i}=2&counter>{processes}&counter<{2 * middle - processes} -> (pc{i}'=0);",
                  f"[] pc{i}=2&(counter<={processes}|counter>={2 * middle - processes}) -> (pc{i}'=3)&(up{i}'=counter>{middle});",
                  "endmodule"]
    done, heads, tails = ("&".join(form.format(i) for i in everyone) for form in ("pc{}=3", "up{}", "!up{}"))
    lines += [f'label "done" = {done};', f'label "heads" = {heads};', f'label "tails" = {tails};', "rewards true:1; endrewards\n"]
    formulas = 'Pmin=? [F "done"&"heads"]; Pmax=? [F "done"&!"heads"&!"tails"]; Rmax=? [F "done"]; Rmin=? [F "done"]'

    def solve() -> object:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nm")
            path.write_text("\n".join(lines))
            program = stormpy.parse_prism_program(str(path))
        properties = stormpy.parse_properties(formulas, program)
        model = stormpy.build_model[stormpy.Rational](program, properties)
        options = {"only_initial_states": True, "environment": stormpy.environments.exact()}
        results = [stormpy.model_checking(model, formula, **options) for formula in properties]
        return sum(Fraction(str(result.get_value(model.initial_states[0]))) for result in results)

    return solve


def storm(text: str, formula: str, symbolic: bool = False) -> Solver:
    """Storm in exact arithmetic, on its sparse engine or on decision diagrams, whichever was found faster."""
    import stormpy

    def solve() -> object:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.pm")
            path.write_text(text)
            program = stormpy.parse_prism_program(str(path))
        properties, environment = stormpy.parse_properties(formula, program), stormpy.environments.exact()
        options = {"only_initial_states": True, "environment": environment}
        if not symbolic:
            model = stormpy.build_model[stormpy.Rational](program, properties)
            return stormpy.model_checking(model, properties[0], **options).get_value(model.initial_states[0])
        environment.dd().sylvan().number_of_threads = 1
        model = stormpy.build_symbolic_model[stormpy.Rational](program, properties, environment=environment)
        result = stormpy.model_checking(model, properties[0], engine=stormpy.Engine.DD, **options)
        return stormpy.filter_initial_states(result, model).get_min()

    return solve


def dice_sum(count: int) -> Solver:
    import icepool
    return lambda: (count @ icepool.d(6)).probability(7 * count // 2)


def birthday(people: int) -> Solver:
    import icepool
    return lambda: (icepool.d(365).pool(people).largest_count() >= 2).probability(True)


def opposed_pools(dice: int) -> Solver:
    import icepool
    pool = icepool.d(6).pool(dice)
    return lambda: pool.sort_pair(">", pool).size().mean()


def opposed_target(dice: int) -> Solver:
    import icepool

    class Margin(icepool.MultisetEvaluator):
        # Faces come from the highest down, so a pool counts up to and including the face at which the other first shows a die.
        def initial_state(self, order, outcomes, *sizes):
            if order > 0:
                raise icepool.UnsupportedOrder()
            return False, False, 0

        def next_state(self, state, order, outcome, attack, defence):
            attacked, defended, margin = state
            return attacked or attack > 0, defended or defence > 0, margin + attack * (not defended) - defence * (not attacked)

        def final_outcome(self, state, order, outcomes, *sizes):
            return state[2] > 0

    return lambda: Margin().evaluate(icepool.d(6).pool(dice), icepool.d(6).pool(dice)).probability(True)


def network(nodes: int) -> Solver:
    """Reads the tables, the edges and the evidence off the program itself."""
    import numpy
    import pyagrum
    text = Path(f"tests/cases/structure/{'gates' if nodes == 250 else 'net'}{nodes}.prex").read_text()
    tables = {name: numpy.array(json.loads(table)) / 100 for name, table in re.findall(r"let t(\d+) = (.*)", text)}
    draws = [(name, re.findall(r"x\d+", parents)) for name, parents in re.findall(r"x(\d+) <- sample pick\(t\d+(.*)\)", text)]
    evidence = {name: int(value) for name, value in re.findall(r"observe (x\d+) == (\d+)", text)}
    target = re.search(r"return (x\d+)", text)[1]

    def solve() -> object:
        net = pyagrum.BayesNet()
        for name, parents in draws:
            net.add(f"x{name}", tables[name].shape[-1])
            for parent in reversed(parents):
                net.addArc(parent, f"x{name}")
            net.cpt(f"x{name}").fillWith(tables[name].flatten().tolist())
        inference = pyagrum.LazyPropagation(net)
        inference.setEvidence(evidence)
        inference.addTarget(target)
        return float(inference.posterior(target)[0])

    return solve


def problog(lines: list[str]) -> Solver:
    from problog import get_evaluatable
    from problog.program import PrologString
    return lambda: next(iter(get_evaluatable("sdd").create_from(PrologString("\n".join(lines))).evaluate().values()))


def grid(size: int) -> Solver:
    edges = [(i, j, i + down, j + 1 - down) for i in range(size) for j in range(size) for down in (0, 1)]
    facts = [f"0.6::edge(c({i},{j}),c({k},{l}))." for i, j, k, l in edges if max(k, l) < size]
    return problog([*facts, f"reach(c({size - 1},{size - 1})).", "reach(X) :- edge(X,Y), reach(Y).", "query(reach(c(0,0)))."])


def noisy_or(size: int) -> Solver:
    lines = [f"{(2 + d % 7) / 50}::ill({d})." for d in range(size)]
    for f in range(size):
        lines += [f"{(3 + (d + 2 * f) % 6) / 10}::finding({f}) :- ill({d})." for d in (f, (f + 1) % size, (f + 3) % size)]
        lines += [f"0.02::finding({f}).", f"evidence(finding({f}), {str(f % 3 == 0).lower()})."]
    return problog([*lines, "query(ill(1))."])


def walk(steps: int) -> Solver:
    import icepool

    def solve() -> object:
        moves = icepool.Die({1: 1, -1: 2})
        end = icepool.map(lambda place, move: place if abs(place) > 20 else place + move, 0, moves, repeat=steps)
        return end.map(lambda place: abs(place) > 20).probability(True)

    return solve


def hidden_markov(steps: int) -> Solver:
    import icepool

    def solve() -> object:
        state, jump = icepool.z(8), icepool.Die({0: 3, 1: 2, 3: 1})
        for step in range(steps):
            seen = step * step % 7 < 3
            state = icepool.map(lambda own, roll: own if (roll <= own) == seen else icepool.Reroll,
                                (state + jump) % 8, icepool.z(10))
        return state.probability(0)

    return solve


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    sys.setrecursionlimit(20000)
    solver = globals()[sys.argv[1]](int(sys.argv[2]))
    start = time.process_time()
    answer = solver()
    print(time.process_time() - start, answer)
