//! Writes well-typed programs and queries at random, full of the things that a calculator could get wrong: few names,
//! so that they are captured; names of the prelude; divisions and indices behind guards; branches of probability 0.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Num,
    Bool,
    Field,
    Pair,
    Maybe,
    Record,
    Oracle,
}

const NAMES: [&str; 9] = ["x", "y", "z", "x1", "state", "result", "o", "i", "size"];
const RESULTS: [Type; 9] =
    [Type::Num, Type::Num, Type::Num, Type::Num, Type::Bool, Type::Field, Type::Pair, Type::Maybe, Type::Record];

const COMMON: &str = "field 3
param size = 2
struct Record { left: Num, right: Field }
fn element(x: Field) { x }
fn twice(x) { x + x }
fn share(x, y) { x / y }
fn shrink(n) { if n <= 0 { return 0 } else { k <- sample uniform(1..=2); x <- shrink(n - k); return x + 1 } }
";
const SHADOWS: &str = "fn ind(x) { 7 }\nfn sum(x) { x }\nlet wp_success = 3\nfn of_nat(x) { 1 }\nfn drop() { 0 }\n";

/// A file, and a lambda in `x` and `q`.
pub struct Case {
    pub source: String,
    pub expression: String,
}

struct Generator {
    random: Rng,
    scope: Vec<(&'static str, Type)>,
    has_state: bool,
    /// The functions so far, which each take a number and a probability.
    functions: Vec<(String, Type)>,
}

pub fn case(seed: u64) -> Case {
    let mut random = Rng::with_seed(seed);
    let (has_state, shadows) = (random.u8(..3) == 0, random.u8(..5) == 0);
    let mut this = Generator { random, scope: Vec::new(), has_state, functions: Vec::new() };
    let mut source = format!("{COMMON}{}", if shadows { SHADOWS } else { "" });
    for (name, depth) in [("helper", 1), ("main", 2)] {
        let result = this.pick(&RESULTS);
        this.scope = vec![("x", Type::Num)];
        let state = if has_state { "Num" } else { "()" };
        let body = this.program(result, depth);
        source += &format!("fn {name}(x: Num, q: Num) -> Prog<{state}, {}> {{ {body} }}\n", type_name(result));
        this.functions.push((name.into(), result));
    }
    // Some cases are for the simplifier alone.
    let query = match seed % 5 {
        0 => format!("expect(return {}, |value| value)", this.value(Type::Num, 4)),
        _ => this.query(),
    };
    let expression = format!("|x, q| {query}");
    Case { source, expression }
}

/// A lambda in `x` about a loop with endlessly many states, and the same with the loop cut off after 24 rounds.
pub fn counting_loop(seed: u64) -> [String; 2] {
    let mut random = Rng::with_seed(seed);
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let draws = pick(&[
        "more <- sample bernoulli(1/4); let up = more",
        "more <- sample bernoulli(1/5); up <- sample bernoulli(1/3)",
    ]);
    let effect = pick(&["skip()", "skip()", "assert up || !more"]);
    let next = pick(&[
        "n + 1",
        "n + ind(up)",
        "if up { n + 2 } else { n - 1 }",
        "if up { 0 } else { n + 1 }",
        "1 - n",
        "2 * n",
    ]);
    let worth = pick(&["n", "n", "3 * n - 1", "n^2", "ind(n == 2)", "ind(n % 2 == 0)", "ind(n > 1)"]);
    let body = format!("{draws}; {effect}; return (more, {next})");
    [
        format!("|x| expect(loop (more, n) = (true, x) while more {{ {body} }}, |(_, n)| {worth})"),
        format!(
            "|x| expect(fold (more, n) = (true, x) for _ in 0..24 {{ if more {{ {body} }} else {{ return (more, n) }} }}, \
             |(more, n)| ind(!more) * ({worth}))"
        ),
    ]
}

/// A program in `x` and the probability `q` that yields `()`, and whose cost is infinite for some of their values. Its loops
/// stand beside `choose`, after each other and inside each other.
pub fn sticky_program(random: &mut Rng, depth: usize) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let test = pick(&["x > 0", "x == 3", "x == 1", "x >= 2", "x < 0", "q == 1"]);
    let cost = pick(&["1", "1", "2", "0", "ind(x > 1)", "q"]);
    let leaves = [
        "tick(#cost)",
        "tick(5)",
        "loop going = true while going { tick(#cost); return #test }",
        "loop _ = () while #test { tick(#cost) }",
        "loop going = true while going { tick(#cost); sample bernoulli(q) }",
        "loop s = 0 while s < 2 { tick(#cost); c <- sample bernoulli(q); return if s == 1 || c { 1 } else { 2 } }",
        "loop s = 0 while s == 0 || #test { if s == 0 { tick(3) } else { tick(#cost) }; return 1 }",
        "loop _ = () while true { tick(#cost); c <- sample bernoulli(q); assert c }",
    ];
    let branches = [
        "left <- choose [true, false]; if left { #inner } else { #inner }",
        "left <- choose [true, false]; if left { #inner } else { #inner }",
        "k <- choose 0..5; if k == 2 { #inner } else { tick(k + 1) }",
        "left <- sample bernoulli(q); if left { #inner } else { #inner }",
        "k <- sample uniform(0..5); let x = x + k; #inner",
        "if #test { #inner } else { #inner }",
        "#inner; #inner",
        "loop more = true while more { #inner; sample bernoulli(1/2) }",
        "loop x = 2 while x > 0 { #inner; return x - 1 }",
        "for x in 0..2 { #inner }",
    ];
    let form = pick(if depth == 0 { &leaves } else { &branches }).replace("#test", test).replace("#cost", cost);
    let mut pieces = form.split("#inner");
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let inner_depth = random.usize(..depth);
        text += &(sticky_program(random, inner_depth) + piece);
    }
    format!("{{ _ <- {{ {text} }}; skip() }}")
}

/// A lambda about the cost of a [`sticky_program`].
pub fn sticky_case(seed: u64) -> Case {
    let mut random = Rng::with_seed(seed);
    let (depth, aim) = (random.usize(..3), if random.bool() { "cost_min" } else { "cost_max" });
    let program = sticky_program(&mut random, depth);
    let query = if program.contains("choose") { aim } else { "expected_cost" };
    Case { source: format!("fn main(x: Num, q: Num) {program}"), expression: format!("|x, q| {query}(main(x, q))") }
}

fn type_name(kind: Type) -> &'static str {
    ["Num", "Bool", "Field", "(Num, Bool)", "Option<Num>", "Record", "fn(Field) -> Field"][kind as usize]
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Binds a name around what `inner` writes.
    fn with(&mut self, kind: Type, inner: impl FnOnce(&mut Self) -> String) -> (&'static str, String) {
        let name = self.pick(&NAMES);
        self.scope.push((name, kind));
        let text = inner(self);
        self.scope.pop();
        (name, text)
    }

    fn variable(&mut self, kind: Type) -> Option<String> {
        let visible =
            |name: &&str| self.scope.iter().rfind(|entry| entry.0 == *name).is_some_and(|entry| entry.1 == kind);
        let names: Vec<&str> = NAMES.into_iter().filter(visible).collect();
        (!names.is_empty()).then(|| self.pick(&names).into())
    }

    /// Fills a template, in which `N`, `B`, `F`, `P`, `M` and `R` after a `#` stand for values of the six types.
    fn fill(&mut self, templates: &[&str], depth: usize) -> String {
        let mut pieces = self.pick(templates).split('#');
        let mut text = pieces.next().unwrap().to_string();
        for piece in pieces {
            let kind = [Type::Num, Type::Bool, Type::Field, Type::Pair, Type::Maybe, Type::Record];
            text += &self.value(kind["NBFPMR".find(&piece[..1]).unwrap()], depth);
            text += &piece[1..];
        }
        text
    }

    fn value(&mut self, kind: Type, depth: usize) -> String {
        if depth == 0 || self.random.u8(..4) == 0 {
            let leaves: &[&str] = match kind {
                Type::Num => &["0", "1", "2", "3", "(-1)", "(1/2)", "0.25", "q", "twice(1)"],
                Type::Bool => &["true", "false", "(#N < #N)", "(#N == #N)"],
                Type::Field => &["prelude::of_nat(4)", "(element(2))", "(element(1) + 2)", "{ let f: Field = 2; f }"],
                Type::Pair => &["(#N, #B)"],
                Type::Maybe => &["Some(#N)", "(if #B { None } else { Some(1) })"],
                _ => &["(Record { left: #N, right: 5 })"],
            };
            return self.variable(kind).filter(|_| self.random.u8(..6) > 0).unwrap_or_else(|| self.fill(leaves, 0));
        }
        if self.random.u8(..8) == 0 {
            return self.binding_value(kind, depth - 1);
        }
        let templates: &[&str] = match kind {
            Type::Num => &[
                "(#N + #N)",
                "(if q == 1/2 { q * #N } else { #N })",
                "(prelude::ind(q == 1/3) * q)",
                "prelude::ind(#F * 2 == 1)",
                "(#N - #N)",
                "(#N * #N)",
                "(#N / 2)",
                "(#N ^ 2)",
                "(#N % 2)",
                "(-#N)",
                "prelude::ind(#B)",
                "min(#N, #N)",
                "abs(#N)",
                "to_nat(#F)",
                "#P.0",
                "#R.left",
                "unwrap_or(#M, #N)",
                "twice(#N)",
                "(if #B { #N } else { #N })",
                "prelude::sum([#N, #N])",
                "len([#N] ++ [1, 2])",
                "[#N, #N][prelude::ind(#B)]",
                "{ let d = #N; if d == 0 { 1 } else { share(#N, d) } }",
                "{ let d = #N; if d > 0 { 1 / d } else { 2 } }",
                "{ let d = #N; if d == 0 || d == 1 { [4, 5][d] } else { d } }",
                "(match #N { 0 => #N, 1 => 5, _ => #N })",
            ],
            Type::Bool => &[
                "(#N < #N)",
                "(#N <= 1)",
                "(#N >= #N)",
                "(#N > 0)",
                "(#N == #N)",
                "(#N != 1)",
                "(2 - #N > #N)",
                "(#B && #B)",
                "(#B || #B)",
                "(!#B)",
                "(#B == #B)",
                "(#F == #F)",
                "(#F != 4)",
                "(#P == #P)",
                "(#M == #M)",
                "#P.1",
                "contains([#N, 1], #N)",
                "(if #B { #B } else { #B })",
                "{ let d = #N; d != 0 && 1 / d > 0 }",
                "(#R == #R)",
            ],
            Type::Field => match self.variable(Type::Oracle) {
                Some(oracle) if self.random.bool() => return format!("{oracle}({})", self.value(kind, depth - 1)),
                _ => &[
                    "(#F + #F)",
                    "(#F * #F)",
                    "(2 - #F)",
                    "(#F / 2)",
                    "(#F ^ 3)",
                    "(-#F)",
                    "twice(#F)",
                    "#R.right",
                    "(if #B { #F } else { 1 })",
                    "(#F * 0 + 5)",
                    "{ let d = #F; if d == 0 { d } else { 1 / d } }",
                ],
            },
            Type::Pair => &["(#N, #B)", "(if #B { #P } else { #P })"],
            Type::Maybe => &["Some(#N)", "(if #B { #M } else { None })"],
            _ => &["(Record { left: #N, ..#R })", "(Record { right: #F, left: #N })"],
        };
        self.fill(templates, depth - 1)
    }

    fn binding_value(&mut self, kind: Type, depth: usize) -> String {
        let (number, other) = (self.value(Type::Num, depth), self.value(kind, depth));
        let (name, body) = self.with(Type::Num, |this| this.value(kind, depth));
        match self.random.u8(..4) {
            0 => format!("{{ let {name} = {number}; {body} }}"),
            1 => format!("(|{name}: Num| {body})({number})"),
            2 => format!("[{body} for {name} in [{number}, 1]][0]"),
            _ => format!("(match {} {{ Some({name}) => {body}, None => {other} }})", self.value(Type::Maybe, depth)),
        }
    }

    fn draw(&mut self, kind: Type) -> String {
        let templates: &[&str] = match kind {
            Type::Num => &[
                "uniform(0..2)",
                "uniform(1..=4)",
                "uniform([#N, #N])",
                "categorical([(#N, q), (#N, 1 - q)])",
                "categorical([(0, 0), (1, 1/3), (#N, 2/3)])",
                "uniform(0..=abs(floor(#N)) % 3)",
                "uniform(-11..11)",
                "dist({ c <- sample bernoulli(q); assert c; return 1 })",
            ],
            Type::Bool => &["bernoulli(q)", "bernoulli(1/3)", "bernoulli(1 - q)", "bernoulli(prelude::ind(#B))"],
            Type::Field => &["uniform_field()"],
            Type::Oracle => &["random_function(uniform_field())"],
            _ => return format!("sample uniform([{}, {}])", self.value(kind, 1), self.value(kind, 0)),
        };
        format!("sample {}", self.fill(templates, 1))
    }

    fn effect(&mut self, depth: usize) -> String {
        match self.random.u8(..8) {
            0 if depth > 0 => format!("if {} {{ {} }}", self.value(Type::Bool, 1), self.effect(depth - 1)),
            1 if depth > 0 => {
                let list = self.pick(&["0..2", "[]", "0..6"]);
                let (name, body) = self.with(Type::Num, |this| this.effect(0));
                format!("for {name}: Num in {list} {{ {body} }}; skip()")
            }
            2..5 if self.has_state => self.fill(&["put(#N)", "modify(|s| s + #N)", "modify(twice)"], 1),
            _ => self.fill(
                &["assert #B", "assert #B, \"label\"", "observe #B", "tick(abs(#N))", "if #B { fail \"no\" }"],
                2,
            ),
        }
    }

    fn program(&mut self, kind: Type, depth: usize) -> String {
        let outer = self.scope.len();
        let mut text = String::new();
        for _ in 0..self.random.usize(..=depth + 1) {
            let bound = if self.random.u8(..12) == 0 { Type::Oracle } else { self.pick(&RESULTS) };
            let name = self.pick(&NAMES);
            let annotated = format!("{name}: {}", type_name(bound));
            text += &match self.random.u8(..8) {
                _ if bound == Type::Oracle => format!("{annotated} <- {}; ", self.draw(bound)),
                0 | 1 => {
                    text += &format!("{}; ", self.effect(depth));
                    continue;
                }
                2 => format!("let {annotated} = {}; ", self.value(bound, 2)),
                3 if self.has_state && bound == Type::Num => format!("{name} <- get(); "),
                3..6 => format!("{annotated} <- {}; ", self.draw(bound)),
                _ => format!("{annotated} <- {}; ", self.last(bound, depth.saturating_sub(1))),
            };
            self.scope.push((name, bound));
        }
        text += &self.last(kind, depth);
        self.scope.truncate(outer);
        text
    }

    fn last(&mut self, kind: Type, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        if self.functions.first().is_some_and(|function| function.1 == kind) && self.random.u8(..3) == 0 {
            return format!("helper({}, q)", self.value(Type::Num, 1));
        }
        match self.random.u8(..if depth == 0 { 2 } else { 11 }) {
            0 => self.draw(kind),
            8 if kind == Type::Num => {
                self.fill(&["{ c <- sample bernoulli(q); return if c { #N / q } else { #N / (1 - q) } }"], 1)
            }
            2 => {
                let (then, otherwise) = (self.program(kind, inner), self.program(kind, inner));
                format!("if {} {{ {then} }} else {{ {otherwise} }}", self.value(Type::Bool, 1))
            }
            3 => {
                let (subject, none) = (self.value(Type::Maybe, 1), self.program(kind, inner));
                let (name, some) = self.with(Type::Num, |this| this.program(kind, inner));
                format!("match {subject} {{ None => {{ {none} }}, Some({name}) => {{ {some} }} }}")
            }
            4 | 5 => {
                let (initial, list) =
                    (self.value(kind, 1), self.pick(&["0..2", "1..=6", "[q, 1]", "0..floor(3 * q)", "[]"]));
                let (name, body) = self.with(kind, |this| match this.random.u8(..3) {
                    _ if kind != Type::Num => this.program(kind, 0),
                    choice => {
                        let own = this.scope.last().unwrap().0;
                        let step = ["own + 1", "own / 2 + 1", "own + k"][usize::from(choice)].replace("own", own);
                        format!(
                            "c <- sample bernoulli(q); {}; return if c {{ {step} }} else {{ {own} }}",
                            this.effect(0)
                        )
                    }
                });
                format!("fold {name}: {} = {initial} for k: Num in {list} {{ {body} }}", type_name(kind))
            }
            6 => {
                let (start, effect) = (
                    self.fill(&["0", "1", "prelude::ind(#B)"], 1),
                    self.fill(&["skip()", "tick(1)", "assert #B", "observe #B"], 0),
                );
                let step =
                    self.pick(&["if c { k + 1 } else { 0 }", "if c { 2 } else { k }", "if c { k + 1 } else { k - 1 }"]);
                let body = format!("c <- sample bernoulli({}); {effect}; return {step}", self.pick(&["q", "1/3"]));
                let (name, rest) = self.with(Type::Num, |this| this.last(kind, 0));
                format!("{{ {name} <- loop k = {start} while k >= 0 && k < 2 {{ {body} }}; {rest} }}")
            }
            7 if kind == Type::Num => self.fill(
                &[
                    "shrink(prelude::ind(#B) + 2)",
                    "{ all <- repeat(2, sample uniform([#N, 1])); return all[0] - all[1] }",
                    "{ (a, b) <- with_state(#N, { s <- get(); put(s + 1); return 2 * s }); return a + b + #N }",
                    "return prob({ c <- sample bernoulli(q); return c || #B }, |c| c)",
                    "{ f <- sample random_function(random_function(uniform([0, 1]))); let g = f(#N); \
                       k <- sample random_function(uniform([5, 7])); return g(0) + f(#N)(0) * k(#B) }",
                    "bind(sample uniform([#N, 2]), |k| return k * #N)",
                ],
                1,
            ),
            _ => format!("return {}", self.value(kind, 2)),
        }
    }

    fn query(&mut self) -> String {
        let result = self.functions[1].1;
        let state = if self.has_state { self.pick(&[", x", ", 1"]) } else { "" };
        let failure = self.fill(&["0", "1", "(-2)", "#N", "1 / x"], 1);
        let shown = if self.has_state { "s" } else { "0" };
        let (name, worth) = self.with(result, |this| this.value(Type::Num, 2));
        let (other, event) = self.with(result, |this| this.value(Type::Bool, 2));
        let post = format!("|out| match out {{ Some(({name}, s)) => {worth} + {shown}, None => {failure} }}");
        match self.random.u8(..if self.has_state { 7 } else { 9 }) {
            0 | 1 => format!("wp(main(x, q), {post}{state})"),
            2 => format!("wlp(main(x, q), {post}{state})"),
            3 => format!("1 - 2 * wp_error(main(x, q){state})"),
            4 => format!("prelude::wp_success(main(x, q), |{name}, s| {worth} - {shown}{state})"),
            5 => format!(
                "wp_event(main(x, q), |out| match out {{ Some(({other}, _)) => {event}, None => x > 0 }}{state})"
            ),
            6 => format!("expected_cost(main(x, q){state})"),
            7 => format!("prob(main(x, q), |{other}| {event})"),
            _ => format!("expect(main(x, q), |{name}| {worth})"),
        }
    }
}
