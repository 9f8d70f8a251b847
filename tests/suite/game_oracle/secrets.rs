//! Games with secrets. The oracle lists every run under every choice, and then takes the best entry at each view.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_traits::{One, Zero};
use rayon::prelude::*;

use super::{Number, assert_values, best};
use crate::shortcuts::seeds;

/// An element of the field.
enum Value {
    Constant(u32),
    /// By its position among those in scope.
    Variable(usize),
    Sum(Box<[Value; 2]>),
    Product(Box<[Value; 2]>),
    Hash(Box<Value>),
}

enum Test {
    Equal(Value, Value),
    Less(Value, Value),
}

/// What gives a new variable its value. A draw is hidden if its flag is set.
enum Source {
    Uniform(bool),
    /// The first with chance 1/3.
    Biased(bool, Value, Value),
    /// Draws in secret until the element differs from this one, with a tick for each further try.
    OtherThan(Value),
    Choose(Vec<Value>),
    If(Test, Block, Block),
    /// Two rounds, from this start.
    Fold(Value, Block),
}

enum Statement {
    Bind(Source),
    Reveal(Value),
    Assert(Test),
    Observe(Test),
    TickIf(Test),
}

struct Block(Vec<Statement>, Value);

struct Generator {
    random: Rng,
    prime: u32,
    /// How many more variables there may be.
    budget: usize,
}

impl Generator {
    fn value(&mut self, scope: usize) -> Value {
        match self.random.u8(..12) {
            0 => Value::Sum(Box::new([self.value(scope), self.value(scope)])),
            1 => Value::Product(Box::new([self.value(scope), self.value(scope)])),
            2 | 3 => Value::Hash(Box::new(self.value(scope))),
            kind if kind == 4 || scope == 0 => Value::Constant(self.random.u32(..self.prime)),
            _ => Value::Variable(self.random.usize(..scope).max(self.random.usize(..scope))),
        }
    }

    fn test(&mut self, scope: usize) -> Test {
        let (left, right) = (self.value(scope), self.value(scope));
        if self.random.bool() { Test::Equal(left, right) } else { Test::Less(left, right) }
    }

    fn choice(&mut self, scope: usize) -> Source {
        Source::Choose(match self.random.bool() {
            true => (0..self.prime).map(Value::Constant).collect(),
            false => vec![self.value(scope), self.value(scope)],
        })
    }

    fn source(&mut self, scope: usize) -> Source {
        let is_hidden = self.random.u8(..3) > 0;
        match self.random.u8(..12) {
            0..3 => Source::Uniform(is_hidden),
            3..5 => Source::Biased(is_hidden, self.value(scope), self.value(scope)),
            5 => Source::OtherThan(self.value(scope)),
            6 | 7 => Source::If(self.test(scope), self.block(scope, 1), self.block(scope, 1)),
            8 => Source::Fold(self.value(scope), self.block(scope + 1, 1)),
            _ => self.choice(scope),
        }
    }

    fn block(&mut self, mut scope: usize, binds: usize) -> Block {
        let mut statements = Vec::new();
        for _ in 0..binds {
            let Some(left) = self.budget.checked_sub(1) else { break };
            self.budget = left;
            statements.push(Statement::Bind(self.source(scope)));
            scope += 1;
            statements.extend(match self.random.u8(..12) {
                0..4 => Some(Statement::Reveal(self.value(scope))),
                4 => Some(Statement::Assert(self.test(scope))),
                5 => Some(Statement::Observe(self.test(scope))),
                6..9 => Some(Statement::TickIf(self.test(scope))),
                _ => None,
            });
        }
        Block(statements, self.value(scope))
    }

    /// It ends in a guess, and yields 0 if that is right.
    fn game(&mut self) -> Block {
        let Block(mut statements, secret) = self.block(0, 3);
        let scope = statements.iter().filter(|statement| matches!(statement, Statement::Bind(_))).count();
        statements.push(Statement::Bind(self.choice(scope)));
        statements.push(Statement::TickIf(Test::Equal(Value::Variable(scope), self.value(scope))));
        Block(statements, Value::Sum(Box::new([Value::Variable(scope), secret])))
    }
}

impl Value {
    fn text(&self) -> String {
        match self {
            Self::Constant(number) => format!("of_nat({number})"),
            Self::Variable(position) => format!("v{position}"),
            Self::Sum(sides) => format!("({} + {})", sides[0].text(), sides[1].text()),
            Self::Product(sides) => format!("({} * {})", sides[0].text(), sides[1].text()),
            Self::Hash(key) => format!("h({})", key.text()),
        }
    }
}

impl Test {
    fn text(&self) -> String {
        match self {
            Self::Equal(left, right) => format!("{} == {}", left.text(), right.text()),
            Self::Less(left, right) => format!("to_nat({}) < to_nat({})", left.text(), right.text()),
        }
    }
}

impl Source {
    fn text(&self, scope: usize) -> String {
        let draw = |is_hidden: bool, from: &str| format!("sample {}({from})", if is_hidden { "hidden" } else { "" });
        match self {
            Self::Uniform(is_hidden) => draw(*is_hidden, "uniform_field()"),
            Self::Biased(is_hidden, rare, common) => {
                draw(*is_hidden, &format!("categorical([({}, 1/3), ({}, 2/3)])", rare.text(), common.text()))
            }
            Self::OtherThan(value) => {
                let draw = draw(true, "uniform_field()");
                format!("{{ x <- {draw}; loop x = x while x == {} {{ tick(1); {draw} }} }}", value.text())
            }
            Self::Choose(entries) => {
                format!("choose [{}]", entries.iter().map(Value::text).collect::<Vec<_>>().join(", "))
            }
            Self::If(test, then, otherwise) => {
                format!("if {} {} else {}", test.text(), then.text(scope), otherwise.text(scope))
            }
            Self::Fold(start, body) => {
                format!("fold v{scope} = {} for _ in 0..2 {}", start.text(), body.text(scope + 1))
            }
        }
    }
}

impl Block {
    fn text(&self, mut scope: usize) -> String {
        let mut text = String::new();
        for statement in &self.0 {
            text += &match statement {
                Statement::Bind(source) => {
                    scope += 1;
                    format!("v{} <- {}; ", scope - 1, source.text(scope - 1))
                }
                Statement::Reveal(value) => format!("reveal({}); ", value.text()),
                Statement::Assert(test) => format!("assert {}; ", test.text()),
                Statement::Observe(test) => format!("observe {}; ", test.text()),
                Statement::TickIf(test) => format!("if {} {{ tick(1) }}; ", test.text()),
            };
        }
        format!("{{ {text}return {} }}", self.1.text())
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Saw(u32),
    Offered(Vec<u32>),
    Took(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Going,
    Failed,
    Discarded,
}

#[derive(Clone)]
struct Run {
    /// The whole random function, which has an entry for each element.
    hash: Vec<u32>,
    variables: Vec<u32>,
    view: Vec<Event>,
    /// That of its draws, given its choices.
    chance: Number,
    cost: Number,
    status: Status,
}

impl Run {
    fn value(&self, value: &Value) -> u32 {
        let prime = self.hash.len() as u32;
        match value {
            Value::Constant(number) => *number,
            Value::Variable(position) => self.variables[*position],
            Value::Sum(sides) => (self.value(&sides[0]) + self.value(&sides[1])) % prime,
            Value::Product(sides) => self.value(&sides[0]) * self.value(&sides[1]) % prime,
            Value::Hash(key) => self.hash[self.value(key) as usize],
        }
    }

    fn holds(&self, test: &Test) -> bool {
        match test {
            Test::Equal(left, right) => self.value(left) == self.value(right),
            Test::Less(left, right) => self.value(left) < self.value(right),
        }
    }

    fn drawing(&self, is_hidden: bool, element: u32, chance: Number) -> Self {
        let mut run = self.clone();
        run.variables.push(element);
        run.view.extend((!is_hidden).then_some(Event::Saw(element)));
        run.chance *= chance;
        run
    }

    /// The ways to go on, each with one more variable unless it has ended.
    fn bind(mut self, source: &Source) -> Vec<Self> {
        let prime = self.hash.len() as u32;
        let share = |count: u32| Number::new(1, count.into());
        match source {
            Source::Uniform(is_hidden) => {
                (0..prime).map(|element| self.drawing(*is_hidden, element, share(prime))).collect()
            }
            Source::Biased(is_hidden, rare, common) => {
                vec![
                    self.drawing(*is_hidden, self.value(rare), share(3)),
                    self.drawing(*is_hidden, self.value(common), share(3) * 2),
                ]
            }
            Source::OtherThan(value) => {
                // The further tries are geometric, and independent of the element that is left.
                self.cost += share(prime - 1);
                let others = (0..prime).filter(|element| *element != self.value(value));
                others.map(|element| self.drawing(true, element, share(prime - 1))).collect()
            }
            Source::Choose(entries) => {
                let entries: Vec<u32> = entries.iter().map(|entry| self.value(entry)).collect();
                self.view.push(Event::Offered(entries.clone()));
                let taking = |(position, entry): (usize, &u32)| {
                    let mut run = self.drawing(true, *entry, Number::one());
                    run.view.push(Event::Took(position));
                    run
                };
                entries.iter().enumerate().map(taking).collect()
            }
            Source::If(test, then, otherwise) => {
                let (scope, branch) = (self.variables.len(), if self.holds(test) { then } else { otherwise });
                through(branch, vec![self], scope)
            }
            Source::Fold(start, body) => {
                let (scope, first) = (self.variables.len(), self.drawing(true, self.value(start), Number::one()));
                through(body, through(body, vec![first], scope), scope)
            }
        }
    }

    fn after(mut self, statement: &Statement) -> Vec<Self> {
        match statement {
            _ if self.status != Status::Going => {}
            Statement::Bind(source) => return self.bind(source),
            Statement::Reveal(value) => self.view.push(Event::Saw(self.value(value))),
            Statement::Assert(test) if !self.holds(test) => self.status = Status::Failed,
            Statement::Observe(test) if !self.holds(test) => self.status = Status::Discarded,
            Statement::TickIf(test) if self.holds(test) => self.cost += 1,
            _ => {}
        }
        vec![self]
    }
}

/// The runs after a block. Each that goes on keeps `scope` variables, and has the block's result after them.
fn through(block: &Block, mut runs: Vec<Run>, scope: usize) -> Vec<Run> {
    for statement in &block.0 {
        runs = runs.into_iter().flat_map(|run| run.after(statement)).collect();
    }
    for run in runs.iter_mut().filter(|run| run.status == Status::Going) {
        let result = run.value(&block.1);
        run.variables.truncate(scope);
        run.variables.push(result);
    }
    runs
}

/// The best total of the runs whose views agree in their first `seen` events.
fn optimum(runs: Vec<&Run>, seen: usize, aim: &str, worth: fn(&Run) -> Number) -> Number {
    let (mut total, mut by_event) = (Number::zero(), BTreeMap::<&Event, Vec<&Run>>::new());
    for run in runs {
        match run.view.get(seen) {
            Some(event) => by_event.entry(event).or_default().push(run),
            None => total += run.chance * worth(run),
        }
    }
    let is_choice = matches!(by_event.keys().next(), Some(Event::Took(_)));
    let values = by_event.into_values().map(|runs| optimum(runs, seen + 1, aim, worth));
    if is_choice { best(aim, values).unwrap() } else { total + values.sum::<Number>() }
}

const POST: &str = "|outcome| match outcome { Some((x, _)) => if x == 0 { 2 } else { -1 }, None => 1/2 }";

fn post(run: &Run) -> Number {
    match run.status {
        Status::Going => Number::from(if run.variables[0] == 0 { 2 } else { -1 }),
        Status::Failed => Number::new(1, 2),
        Status::Discarded => Number::zero(),
    }
}

#[test]
fn the_optimum_is_the_best_entry_at_each_view() {
    let has_real_choice = |seed: &u64| {
        let prime = 2 + (*seed % 2) as u32;
        let game = Generator { random: Rng::with_seed(*seed), prime, budget: 4 }.game();
        let source =
            format!("field {prime}\nfn game() {{ h <- sample random_function(uniform_field()); {} }}", game.text(0));
        let tables = prime.pow(prime);
        let start = |table: u32| Run {
            hash: (0..prime).map(|key| table / prime.pow(key) % prime).collect(),
            variables: Vec::new(),
            view: Vec::new(),
            chance: Number::new(1, tables.into()),
            cost: Number::zero(),
            status: Status::Going,
        };
        let runs = through(&game, (0..tables).map(start).collect(), 0);
        let mut queries = Vec::new();
        let [greatest, least] = ["max", "min"].map(|aim| {
            let [value, cost] = [post, |run: &Run| run.cost].map(|worth| optimum(runs.iter().collect(), 0, aim, worth));
            queries.push((format!("wp_{aim}(game(), {POST})"), Some(value)));
            queries.push((format!("cost_{aim}(game())"), Some(cost)));
            value
        });
        assert_values(*seed, &source, &queries);
        greatest != least
    };
    let count = seeds(120).into_par_iter().filter(has_real_choice).count();
    assert!(count >= 25, "the choices mattered in only {count} games");
}
