//! Makes random programs that draw everything first and read it later: networks, pools of dice, windows and grids, with
//! assertions, observations, ticks and mistakes among the readers. They are narrow only in some other order than their text's.

use fastrand::Rng;

use crate::one_of;

pub struct Networks {
    random: Rng,
    /// About how many draws a program makes.
    size: usize,
    /// The numbers that are in scope.
    numbers: Vec<String>,
}

impl Networks {
    pub fn new(seed: u64, size: usize) -> Self {
        Self { random: Rng::with_seed(seed), size, numbers: vec!["1".to_owned()] }
    }

    /// A program that yields a number. A large one makes no mistake.
    pub fn program(&mut self) -> String {
        let mut statements = one_of!(self, 2 => self.network(), 3 => self.pools(), 1 => self.grid());
        for _ in 0..self.random.u8(..5) {
            statements += &self.effect();
        }
        format!("{{ {statements} return {} + {} }}", self.numbers[self.numbers.len() - 1].clone(), self.number())
    }

    fn is_small(&self) -> u32 {
        u32::from(self.size < 10)
    }

    fn number(&mut self) -> String {
        self.numbers[self.random.usize(..self.numbers.len())].clone()
    }

    fn bind(&mut self, operator: &str, right: &str) -> String {
        let name = format!("n{}", self.numbers.len());
        self.numbers.push(name.clone());
        if operator == "=" { format!("let {name} = {right}; ") } else { format!("{name} <- {right}; ") }
    }

    fn effect(&mut self) -> String {
        let (one, other, bound) = (self.number(), self.number(), self.random.u8(..3));
        one_of!(self,
            3 => format!("assert {one} % 3 != {bound} || {other} > 1, \"{bound}\"; "),
            3 => format!("observe ({one} + {other}) % 4 != {bound} + 1 || {one} == {other}; "),
            1 => format!("tick({one} % 2); "),
            1 => format!("if {one} == {bound} {{ assert {other} != 1, \"inside\"; tick(1) }} else {{ skip() }}; "),
            self.is_small() => format!("assert 1 / ({one} - {other} + 2) != 1; "),
        )
    }

    /// Two layers of nodes, where each of the second has neighbours in the first as its parents.
    fn network(&mut self) -> String {
        let (mut text, roots) = (String::new(), self.size / 2);
        for root in 0..roots {
            text += &self
                .bind("<-", &format!("sample categorical([(0, 1/2), (1, 1/{0}), (2, 1/2 - 1/{0})])", 3 + root % 4));
        }
        let mut total = "0".to_owned();
        for child in 0..roots {
            let [left, right] = [0, self.random.usize(1..=2)].map(|shift| format!("n{}", 1 + (child + shift) % roots));
            let draw = one_of!(self,
                2 => format!("sample uniform([{left}, {right}])"),
                2 => format!("{{ b <- sample bernoulli([1/3, 1/2, 1][{left}] / (1 + {right})); return ind(b) }}"),
                1 => format!("if {left} == {right} {{ sample uniform(0..2) }} else {{ return 0 }}"),
                1 => format!("loop k = {left} while k > {right} {{ sample uniform([k, k - 1]) }}"),
            );
            text += &self.bind("<-", &draw);
            total = format!("({total} + {}) % 5", self.numbers[self.numbers.len() - 1]);
        }
        text + &self.bind("=", &total)
    }

    fn pools(&mut self) -> String {
        let (count, sides) = (self.size.min(24) / 2, self.random.u8(2..=3));
        let die = |this: &mut Self| {
            one_of!(this,
                3 => format!("sample uniform(1..={sides})"),
                1 => "sample categorical([(3, 1/2), (1, 1/3), (2, 1/6)])",
                1 => "{ b <- sample bernoulli(1/3); return 1 + ind(b) }",
            )
        };
        let text = format!("xs <- repeat({count}, {}); ys <- repeat({count}, {}); ", die(self), die(self));
        let (first, second) = (self.reader("xs", count), self.reader("ys", count));
        let readers = one_of!(self,
            2 => self.bind("=", &first) + &self.bind("=", &second),
            1 => self.bind("=", "count(zip(sort(xs), sort(ys)), |(x, y)| x > y)"),
            1 => self.bind("=", "count(zip(reverse(sort(xs)), reverse(sort(drop(ys, 1)))), |(x, y)| x >= y)"),
            1 => self.bind("=", "count(xs, |x| x >= maximum(ys)) - count(ys, |y| y > minimum(xs))"),
            1 => self.bind("=", "sum([x * y for (x, y) in zip(xs, reverse(ys))]) % 7") + &self.bind("=", "ind(xs == ys)"),
            1 => self.bind("<-", "{ zs <- for x in take(filter(xs, |x| x == 1), 2) { sample uniform([x, ys[0]]) }; return sum(zs) }"),
        );
        text + &readers
    }

    fn reader(&mut self, list: &str, count: usize) -> String {
        let position = self.random.usize(..count);
        one_of!(self,
            1 => format!("sum({list}) % 4"),
            1 => format!("sort({list})[{position}]"),
            1 => format!("sort({list})[0] + {list}[{position}]"),
            1 => format!("ind(any(1..{count}, |i| {list}[i] + {list}[i - 1] == 4))"),
            1 => format!("count({list}, |x| x == maximum({list}))"),
            1 => format!("len(distinct({list})) + ind(contains({list}, 3))"),
            1 => format!("{list}[{list}[{position}] - 1]"),
            1 => format!("match filter({list}, |x| x > 1) {{ [] => 0, [x] => x, [_, y, ..] => 2 * y }}"),
            1 => format!("unwrap_or(find({list}, |x| x != {list}[0]), 0)"),
        )
    }

    /// Paths through a grid whose cells a random function opens.
    fn grid(&mut self) -> String {
        let (columns, start) = (self.size / 3, self.random.u8(..3));
        let next_column = "[open((i, j)) && (row[i] || row[(i + 1) % 3]) for i in 0..3]";
        let reached =
            format!("count(reduce(0..{columns}, [i <= {start} for i in 0..3], |row, j| {next_column}), |own| own)");
        "open <- sample random_function(bernoulli(5/6)); ".to_owned()
            + &self.bind("=", "ind(open((1, 0)))")
            + &self.bind("=", &reached)
    }
}
