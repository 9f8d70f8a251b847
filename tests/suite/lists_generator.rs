//! Makes random programs that draw lists in one way and read them in others, which is where the fast engine plans.

use fastrand::Rng;

use crate::one_of;

pub struct Lists {
    random: Rng,
    /// Whether the program has the random functions `h` and `g`, and the draws `s` and `t`.
    has_secrets: bool,
}

impl Lists {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), has_secrets: false }
    }

    pub fn query(&mut self) -> String {
        self.has_secrets = self.random.bool();
        let secrets = match self.has_secrets {
            true => format!(
                "h <- sample random_function(uniform_field()); g <- sample random_function({}); s <- {}; t <- {};",
                one_of!(self, 1 => "uniform(0..2)", 1 => "uniform(0..3)"),
                one_of!(self, 1 => "sample uniform_field()", 1 => "return of_nat(1)"),
                one_of!(self, 1 => "sample uniform(0..3)", 2 => "return 1"),
            ),
            false => "let t = 1;".to_owned(),
        };
        let (source, mut middle) = (self.source(), String::new());
        for _ in 0..self.random.u8(..3) {
            middle += &one_of!(self,
                2 => format!("observe {} || xs[0] == 0;", self.truth("xs")),
                2 => format!("assert {}, \"first\";", self.truth("xs")),
                1 => format!("let xs = {} ++ [t];", self.list("xs")),
                1 => format!("ys <- {}; let xs = xs ++ ys;", self.short_source()),
                1 => "for x in xs { assert x != 2 || t == 0, \"each\" };",
            );
        }
        let (first, second) = (self.number("xs"), self.later());
        let program = |result: &str| format!("{{ {secrets} xs <- {source}; {middle} return {result} }}");
        one_of!(self,
            4 => format!("execute({})", program(&first)),
            4 => format!("execute({})", program(&format!("({first}, {second})"))),
            1 => format!("wp_error({})", program(&first)),
            2 => format!("wp_success({}, |(a, _), _| a)", program(&format!("({first}, {second})"))),
            1 => format!("wp({}, |o| match o {{ Some(((_, b), _)) => b, None => 7 }})", program(&format!("({first}, {second})"))),
            1 => format!("execute({})", program("xs")),
            1 => format!("distance({}, {})", program(&first), program(&second)),
        )
    }

    fn distribution(&mut self) -> String {
        one_of!(self,
            4 => "uniform(0..3)",
            2 => "uniform(0..2)",
            2 => "uniform(1..=4)",
            2 => "categorical([(0, 1/6), (2, 1/3), (1, 1/2)])",
            1 => "uniform([1, 0, 1])",
        )
    }

    fn short_source(&mut self) -> String {
        format!("repeat(2, sample {})", self.distribution())
    }

    /// A program that yields a list of numbers, which is not empty.
    fn source(&mut self) -> String {
        let (length, secrets) = (self.random.u8(3..=5), 3 * u32::from(self.has_secrets));
        let (few, distribution, modulus) = (length - 1, self.distribution(), self.random.u8(2..=4));
        one_of!(self,
            6 => format!("repeat({length}, sample {distribution})"),
            1 => "repeat(3, sample uniform(0..8))",
            1 => format!("rolls({distribution}, {length})"),
            2 => format!("for i in 0..{length} {{ b <- flip(1 / (i + 2)); return i * ind(b) + t }}"),
            1 => format!("for _ in 0..{few} {{ b <- coin(); if b {{ sample {distribution} }} else {{ return 1 }} }}"),
            2 => format!("fold ys = [1] for _ in 0..{length} {{ b <- flip(1/3); return ys ++ [(last(ys) + ind(b)) % 3] }}"),
            1 => format!("fold ys = [0] for i in 0..{length} {{ y <- sample {distribution}; return ys ++ [max(y, ys[div(i, 2)])] }}"),
            1 => format!("fold ys = [] for _ in 0..3 {{ y <- sample uniform(0..5); observe !contains(ys, y); return ys ++ [y] }}"),
            1 => format!("loop ys = [] while len(ys) < 2 {{ y <- sample uniform(0..4); return distinct(ys ++ [y]) }}"),
            1 => format!("{{ es <- repeat({few}, sample uniform_field()); return [to_nat(e) % {modulus} for e in es] }}"),
            1 => format!("{{ (_, ys) <- with_state([2], for _ in 0..{few} {{ y <- sample {distribution}; modify(|ys| ys ++ [y]) }}); return ys }}"),
            1 => format!("{{ ps <- repeat({few}, {{ y <- sample {distribution}; return if y == 0 {{ None }} else {{ Some(y) }} }}); return [unwrap_or(p, 3) for p in ps] }}"),
            secrets => format!("return [to_nat({}) % {modulus} for i in 0..{few}]", self.answer()),
            secrets => format!("return [to_nat({}) for i in 0..{few}]", self.answer()),
            secrets => format!("for i in 0..{few} {{ return ind({} == {}) }}", self.answer(), self.element()),
            secrets => format!("return [g(i % {modulus} + i) for i in 0..{length}]"),
        )
    }

    /// An answer of `h` that depends on `i`.
    fn answer(&mut self) -> String {
        one_of!(self,
            4 => "h(C(i, 0))",
            2 => "h(A(of_nat(i)))",
            2 => "h(C(i, s))",
            1 => "h(A(s + of_nat(i)))",
            1 => "h(A(s * of_nat(i)))",
            1 => "h(C(i, h(B(0, 0))))",
            1 => "h(C(i % 2, h(C(1 - i % 2, of_nat(i)))))",
        )
    }

    fn element(&mut self) -> String {
        one_of!(self, 2 => "0", 2 => "s", 1 => "h(C(i + 1, 0))", 1 => "h(A(1))")
    }

    /// A number that is worked out after another, and so may need what that has forgotten.
    fn later(&mut self) -> String {
        let secrets = u32::from(self.has_secrets);
        one_of!(self,
            3 => self.number("xs"),
            3 * secrets => format!("{{ let i = {}; ind({} == {}) }}", self.random.u8(..4), self.answer(), self.element()),
            secrets => format!("g({})", self.random.u8(..4)),
            secrets => "g(t) + to_nat(s)",
            secrets => "prob(sample uniform(0..3), |i| h(C(i, 0)) == s)",
        )
    }

    fn test(&mut self) -> String {
        let bound = one_of!(self, 3 => self.random.u8(..3), 1 => "t");
        one_of!(self, 3 => format!("x > {bound}"), 2 => format!("x == {bound}"), 1 => "x % 2 == 0")
    }

    fn list(&mut self, list: &str) -> String {
        one_of!(self,
            8 => list,
            3 => format!("distinct({list})"),
            2 => format!("sort({list})"),
            2 => format!("filter({list}, |x| {})", self.test()),
            2 => format!("[x * x + 1 for x in {list}]"),
            1 => format!("[y for x in {list} for y in [x, 1] if {}]", self.test()),
            1 => format!("[a - b for (a, b) in zip({list}, drop({list}, 1))]"),
            1 => format!("keys(to_map([(x, 0) for x in {list}]))"),
        )
    }

    fn truth(&mut self, list: &str) -> String {
        let (inner, test) = (self.list(list), self.test());
        one_of!(self,
            2 => format!("any({inner}, |x| {test})"),
            1 => format!("!all({inner}, |x| {test})"),
            2 => format!("contains({inner}, {})", one_of!(self, 2 => self.random.u8(..3), 1 => "t", 1 => format!("{list}[0]"))),
            2 => format!("len(distinct({list})) == len({list})"),
            1 => format!("any(1..len({list}), |i| any(0..i, |j| {list}[i] == {list}[j]))"),
            1 => format!("{list} != reverse({list})"),
            3 => format!("{} > {}", self.number(list), self.random.u8(..4)),
        )
    }

    fn number(&mut self, list: &str) -> String {
        let (inner, test) = (self.list(list), self.test());
        one_of!(self,
            3 => format!("sum({inner})"),
            3 => format!("len({inner})"),
            3 => format!("count({inner}, |x| {test})"),
            2 => format!("maximum({inner} ++ [0])"),
            2 => format!("unwrap_or(find({inner}, |x| {test}), 9)"),
            2 => format!("reduce({inner}, 1, |n, x| (2 * n + x) % 5)"),
            2 => format!("{inner}[{}]", self.random.u8(..3)),
            1 => format!("last({list})"),
            1 => format!("total({inner})"),
            1 => format!("rises({inner}, 0, 0)"),
            1 => format!("count(1..len({list}), |i| {list}[i] == {list}[i - 1])"),
            1 => format!("sum([count({list}, |x| x == k) ^ 2 for k in 0..5])"),
            1 => format!("(if contains({list}, 0) {{ 0 }} else {{ sum([1 / x for x in {list}]) }})"),
            1 => format!("sum([1 / (x - 2) for x in {inner}])"),
            1 => format!("expect(sample uniform({list}), |x| x * x)"),
            2 => format!("ind({})", self.truth(list)),
        )
    }
}
