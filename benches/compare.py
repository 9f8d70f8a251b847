#!/usr/bin/env python3
"""Prints the tables of docs/performance.md: Prex beside other tools, then the STARK, then how cost grows.

It builds Prex, and installs the peers in target/peers. It fails if two answers differ.
"""
import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ["stormpy==2.0.0", "icepool==2.1.3", "pyAgrum==3.3.1", "problog==2.3.0", "pysdd==1.0.6"]
STARK_101 = 3221225473
PUBLISHED = 3531942672373065915328229302366199208109272268385770536961

# The program in tests/cases, its query, the option that sets its size, that size, and the fastest peer found.
AGAINST_PEERS = [
    ("merkle_forgery", "accepted", "--field=", 5, "Storm"),
    ("merkle_forgery", "accepted", "--field=", 7, "Storm"),
    ("birthday", "collision", "--set=people=", 23, "icepool"),
    ("schwartz_zippel", "root", "--field=", 97, "Storm"),
    ("freivalds", "missed", "--set=n=", 10, "Storm"),
    ("walk", "escapes", "--set=n=", 2000, "icepool"),
    ("dice_sum", "middle", "--set=n=", 1000, "icepool"),
    ("hidden_markov", "posterior", "--set=n=", 1000, "icepool"),
    ("ruin", "rich", "--set=n=", 2000, "Storm"),
    ("consensus", "four_questions", "--set=processes=", 4, "Storm"),
]

# The program in tests/cases and its query. Then the peer, if there is one, with its model and that model's size.
PLANNED = [
    ("opposed_pools", "expect(opposed(5), |x| x)", "icepool", "opposed_pools", 5),
    ("opposed_pools", "expect(opposed(12), |x| x)", "icepool", "opposed_pools", 12),
    ("structure/opposed_target", "prob(margin(8, 8), |m| m > 0)", "icepool", "opposed_target", 8),
    ("structure/net37", "prob(net(), |x| x == 0)", "pyAgrum", "network", 37),
    ("structure/net60", "prob(net(), |x| x == 0)", "pyAgrum", "network", 60),
    ("structure/gates250", "prob(net(), |x| x == 0)", "pyAgrum", "network", 250),
    ("grid", "prob(searched(6), |x| x)", "ProbLog", "grid", 6),
    ("structure/noisy_or", "prob(diagnose(30), |x| x)", "ProbLog", "noisy_or", 30),
    ("structure/small_field", "q0", "the reference engine"),
    ("structure/battle", "prob(battle(80), |(_, b)| b == 0)"),
    ("structure/lists", "prob(hot_streak(100), |b| b)"),
    ("structure/lists", "prob(high_with_sixes(100), |b| b)"),
    ("structure/lists", "expect(third_best(20), |x| x)"),
    ("structure/pixels", "prob(classify_whole(784), |c| c == 3)"),
    ("structure/check_digit", "prob(digit(100), |d| d == 3)"),
    ("structure/rerolls", "prob(successes(12, 5), |s| s >= 8)"),
    ("structure/spot_checks", "ok(spot(2^12, 40))"),
    ("structure/spot_checks", "ok(spot_rows(8, 16, 40))"),
]

# The expression, prime, length, scale and rounds, and any further options.
SQUARE_SEQUENCES = [
    ("acceptance(honest)", 5, 2, 1, 1),
    ("acceptance(honest)", STARK_101, 8, 4, 40),
    ("acceptance(guess_query)", STARK_101, 8, 4, 40),
    ("acceptance(grind)", STARK_101, 8, 4, 40),
    ("acceptance(tamper_path)", PUBLISHED, 16, 4, 30, "--within=2^-150"),
    ("acceptance(honest)", STARK_101, 1024, 8, 30),
    ("acceptance(guess_query)", PUBLISHED, 1024, 8, 30, "--set=hashed=true", "--within=2^-150"),
    ("acceptance(honest)", PUBLISHED, 1024, 64, 640, "--set=hashed=true"),
]

# What grows, a size, and the source for a size, which defines `answer`.
GROWTH = [
    ("items in the source", 5000, lambda n: "".join(f"let a{i} = {i}\n" for i in range(n)) + "let answer = a0"),
    ("terms in a sum", 5000, lambda n: "let answer = " + " + ".join(["1/3"] * n)),
    ("steps of a fold", 100_000, lambda n: f"let answer = prob(fold s = 0 for i in 0..{n} {{ b <- sample bernoulli(1/2); "
                                           "return (s + i + ind(b)) % 2 }, |s| s == 0)"),
    ("outcomes", 50_000, lambda n: f"let answer = expect(sample uniform(0..{n}), |x| x * x)"),
    ("states of a loop, short fractions", 20_000, lambda n: f"let answer = prob(loop x = {n // 2} while 0 < x && x < {n} "
                                                            "{ sample uniform([x - 1, x + 1]) }, |x| x == 0)"),
    ("states of a loop, with fractions that grow too", 20_000,
     lambda n: f"let answer = prob(loop x = {n // 2} while 0 < x && x < {n} "
               "{ sample categorical([(x - 1, 0.6), (x + 1, 0.4)]) }, |x| x == 0)"),
]


@dataclass
class Run:
    output: str
    seconds: float
    mebibytes: float


def measure(command: list[str]) -> Run:
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read().strip()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {' '.join(command)}")
    return Run(output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def prex(*arguments: str) -> Run:
    """The median of up to nine runs, as many as fit in three seconds."""
    runs: list[Run] = []
    while len(runs) < 9 and sum(run.seconds for run in runs) < 3:
        runs.append(measure([str(ROOT / "target/release/prex"), "eval", *arguments]))
    middle = statistics.median_low(run.seconds for run in runs)
    return next(run for run in runs if run.seconds == middle)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def install_peers() -> Path:
    python = ROOT / "target/peers/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *PEERS], check=True)
    return python


def against_peers() -> None:
    python = install_peers()
    header("workload", "peer", "its time", "its memory", "Prex", "its memory", "ahead by")
    for name, query, option, size, peer in AGAINST_PEERS:
        ours = prex(f"tests/cases/{name}.prex", query, f"{option}{size}")
        theirs = measure([str(python), "benches/peers.py", name, str(size)])
        seconds, answer = theirs.output.splitlines()[-1].split()
        if Fraction(answer) != Fraction(ours.output):
            sys.exit(f"{name}: {peer} says {answer}, and Prex says {ours.output}")
        setting = option.removeprefix("--set=").replace("--field", "p").replace("=", " = ")
        row(f"`{name}`, {setting}{size}", peer, duration(float(seconds)), f"{theirs.mebibytes:.0f} MiB",
            duration(ours.seconds), f"{ours.mebibytes:.0f} MiB", f"{(ratio := float(seconds) / ours.seconds):.{0 if ratio >= 10 else 1 if ratio >= 1 else 2}f}×")


def planned() -> None:
    python = install_peers()
    header("program", "query", "Prex", "its memory", "peer", "its time", "its memory")
    for name, query, *peer in PLANNED:
        path = f"tests/cases/{name}.prex"
        ours, cells = prex(path, query), ["", "", ""]
        if len(peer) == 1:
            theirs = prex(path, query, "--engine=reference")
            seconds, agrees = theirs.seconds, theirs.output == ours.output
        elif peer:
            theirs = measure([str(python), "benches/peers.py", peer[1], str(peer[2])])
            seconds, answer = theirs.output.splitlines()[-1].split()
            # Only icepool is exact.
            agrees = abs(Fraction(answer) / Fraction(ours.output) - 1) <= (0 if peer[0] == "icepool" else 1e-9)
        if peer:
            if not agrees:
                sys.exit(f"{name}: {peer[0]} says {theirs.output}, and Prex says {ours.output}")
            cells = [peer[0], duration(float(seconds)), f"{theirs.mebibytes:.0f} MiB"]
        row(f"`{Path(name).name}`", "`" + query.replace("|", "\\|") + "`", duration(ours.seconds), f"{ours.mebibytes:.0f} MiB", *cells)


def square_sequences() -> None:
    header("expression", "p", "length", "scale", "rounds", "value", "time", "memory")
    for expression, prime, length, scale, rounds, *options in SQUARE_SEQUENCES:
        run = prex("programs/stark/square_sequence.prex", expression, f"--field={prime}",
                   f"--set=length={length}", f"--set=scale={scale}", f"--set=rounds={rounds}", *options)
        ends = run.output.split(" to ")
        value = run.output if len(run.output) < 12 else "≈ " + " to ".join(f"{float(Fraction(end)):.4g}" for end in ends)
        label = " ".join([expression, *options])
        row(f"`{label}`", "192 bits" if prime == PUBLISHED else prime, length, scale, rounds, value, duration(run.seconds), f"{run.mebibytes:.0f} MiB")


def growth() -> None:
    header("what grows", "n", "time at n", "at 10·n", "memory at n", "at 10·n")
    for name, size, source in GROWTH:
        with tempfile.TemporaryDirectory() as folder:
            path, runs = Path(folder, "model.prex"), []
            for count in (size, 10 * size):
                path.write_text(source(count))
                runs.append(prex(str(path), "answer"))
        row(name, size, *(duration(run.seconds) for run in runs), *(f"{run.mebibytes:.0f} MiB" for run in runs))


if __name__ == "__main__":
    tables = {"peers": against_peers, "planned": planned, "stark": square_sequences, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    only = parser.parse_args().only
    sys.set_int_max_str_digits(0)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    for table in [tables[only]] if only else tables.values():
        table()
