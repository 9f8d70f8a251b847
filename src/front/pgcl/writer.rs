//! Writes the expressions and statements of pGCL as Prex.
//!
//! Prex's variables never change, so an assignment is a `let` that reuses the name, and a compound statement yields the
//! variables that it may change: `if (b) { x := 1 }` becomes `x <- if b { return 1 } else { return x };`.

use super::ast::*;
use crate::base::source::{Span, Translation};
use crate::base::stack::deep;
use crate::front::syntax::token::{ITEM_WORDS, KEYWORDS};

/// The names that a translation needs for itself.
const RESERVED: [&str; 32] = [
    "_",
    "None",
    "Some",
    "abs",
    "bernoulli",
    "builtin",
    "categorical",
    "ceil",
    "cost_max",
    "dist",
    "done",
    "draw",
    "error",
    "expect",
    "expected_cost",
    "failures",
    "floor",
    "ind",
    "infinity",
    "left",
    "max",
    "min",
    "prob",
    "program",
    "skip",
    "tick",
    "total",
    "uniform",
    "wlp",
    "wp_max",
    "wp_min",
    "wp_success",
];

/// The name of a variable or a constant in Prex. Different names stay different.
pub fn prex_name(name: &str) -> String {
    let stem = name.trim_end_matches('_');
    let is_taken = stem.is_empty() || RESERVED.iter().chain(&KEYWORDS).chain(&ITEM_WORDS).any(|word| *word == stem);
    if is_taken || stem.starts_with("question_") { format!("{name}_") } else { name.to_owned() }
}

/// Undoes [`prex_name`].
pub fn pgcl_name(name: &str) -> &str {
    name.strip_suffix('_').filter(|shorter| prex_name(shorter) == name).unwrap_or(name)
}

/// `()`, the one entry, or a tuple.
pub fn tuple(entries: impl IntoIterator<Item = String>) -> String {
    let mut entries = Vec::from_iter(entries);
    if entries.len() == 1 { entries.remove(0) } else { format!("({})", entries.join(", ")) }
}

pub fn names(variables: &[Name]) -> impl Iterator<Item = String> {
    variables.iter().map(|name| prex_name(name))
}

pub struct Writer<'a> {
    pub program: &'a Program,
    pub output: Translation,
    /// What ∞ is written as.
    pub infinity: &'static str,
    /// What a query is about, if not the whole program.
    pub statements: Option<&'a [Statement]>,
    indent: usize,
}

impl<'a> Writer<'a> {
    pub fn new(program: &'a Program) -> Self {
        let infinity = "error(\"the value is infinite\")";
        Self { program, output: Translation::default(), infinity, statements: None, indent: 0 }
    }

    pub fn put(&mut self, text: &str) {
        self.output.text.push_str(text);
    }

    pub fn new_line(&mut self) {
        self.put(&format!("\n{}", "  ".repeat(self.indent)));
    }

    /// All that `write` adds stands for this piece of pGCL.
    pub fn at(&mut self, origin: Span, write: impl FnOnce(&mut Self)) {
        let start = self.output.text.len();
        deep(|| write(self));
        self.output.origins.push((start..self.output.text.len(), origin));
    }

    /// Writes a pattern in which each `$` stands for the next expression.
    pub fn fill(&mut self, pattern: &str, expressions: &[(&Expression, Precedence)]) {
        for (position, piece) in pattern.split('$').enumerate() {
            self.put(piece);
            if let Some((expression, least)) = expressions.get(position) {
                self.operand(expression, *least);
            }
        }
    }

    pub fn expression(&mut self, expression: &Expression) {
        self.operand(expression, Precedence::Or);
    }

    fn operand(&mut self, expression: &Expression, least: Precedence) {
        let own = match expression.kind() {
            ExpressionKind::Binary(operator, ..) => Precedence::of(*operator).0,
            ExpressionKind::Not(_) | ExpressionKind::Negate(_) => Precedence::Prefix,
            ExpressionKind::Query(Transformer::Wlp, _) => Precedence::Sum,
            _ => Precedence::Atom,
        };
        self.at(expression.span, |this| {
            this.put(if own < least { "(" } else { "" });
            this.form(expression);
            this.put(if own < least { ")" } else { "" });
        });
    }

    fn form(&mut self, expression: &Expression) {
        use Precedence::{Or, Power, Prefix, Product, Sum};
        match expression.kind() {
            ExpressionKind::Number(digits) => self.put(digits),
            ExpressionKind::Truth(truth) => self.put(&truth.to_string()),
            ExpressionKind::Infinity => self.put(self.infinity),
            ExpressionKind::Name(name) => {
                self.put(&prex_name(name));
                if let Some(constant) = self.program.constants.get(name).filter(|constant| !constant.reads.is_empty()) {
                    self.put(&format!("({})", Vec::from_iter(names(&constant.reads)).join(", ")));
                }
            }
            ExpressionKind::Not(inner) => self.fill("!$", &[(inner, Prefix)]),
            ExpressionKind::Negate(inner) => self.fill("-$", &[(inner, Power)]),
            ExpressionKind::Bracket(inner) => self.fill("ind($)", &[(inner, Or)]),
            ExpressionKind::Monus(left, right) => self.fill("max($ - $, 0)", &[(left, Sum), (right, Product)]),
            ExpressionKind::Call(name, arguments) => {
                let holes = vec!["$"; arguments.len()].join(", ");
                self.fill(
                    &format!("{name}({holes})"),
                    &Vec::from_iter(arguments.iter().map(|argument| (argument, Or))),
                );
            }
            ExpressionKind::Query(transformer, post) => self.query(*transformer, post),
            ExpressionKind::Binary(operator, left, right) => match guarded(expression) {
                Some(guard) => {
                    self.fill("(if $ { ", &[(guard, Or)]);
                    self.without_guard(expression, guard);
                    self.put(" } else { 0 })");
                }
                None => {
                    let (_, left_least, right_least) = Precedence::of(*operator);
                    self.fill(&format!("$ {} $", operator.symbol()), &[(left, left_least), (right, right_least)]);
                }
            },
        }
    }

    /// A product, without the factor `[guard]`.
    fn without_guard(&mut self, product: &Expression, guard: &Expression) {
        let ExpressionKind::Binary(operator, left, right) = product.kind() else { return self.put("1") };
        let is_guard =
            |factor: &Expression| matches!(factor.kind(), ExpressionKind::Bracket(own) if own.span == guard.span);
        if *operator == Operator::Multiply && is_guard(left) {
            self.operand(right, Precedence::Prefix);
        } else if *operator == Operator::Multiply && is_guard(right) {
            self.operand(left, Precedence::Product);
        } else {
            deep(|| self.without_guard(left, guard));
            self.fill(&format!(" {} $", operator.symbol()), &[(right, Precedence::Prefix)]);
        }
    }

    /// Writes a block in braces, which yields these variables.
    pub fn block(&mut self, statements: &[Statement], result: &[Name]) {
        let is_short = match statements {
            [only] => matches!(only.kind(), StatementKind::Skip) || self.as_result(only, result).is_some(),
            _ => statements.is_empty(),
        };
        self.put("{");
        self.indent += 1;
        if is_short {
            self.put(" ")
        } else {
            self.new_line()
        }
        self.sequence(statements, result);
        self.indent -= 1;
        if is_short {
            self.put(" ")
        } else {
            self.new_line()
        }
        self.put("}");
    }

    /// An assignment that can be written into the tuple that its block yields.
    fn as_result<'s>(&self, statement: &'s Statement, result: &[Name]) -> Option<(&'s Name, &'s Expression)> {
        let StatementKind::Assign { target, value: Value::Plain(value), sort } = statement.kind() else { return None };
        (result.contains(target) && *sort <= self.program.variables[target].sort).then_some((target, value))
    }

    fn sequence(&mut self, statements: &[Statement], result: &[Name]) {
        for (position, statement) in statements.iter().enumerate() {
            let is_last = position + 1 == statements.len();
            if let Some((target, value)) = self.as_result(statement, result).filter(|_| is_last) {
                let entries = result.iter().map(|name| if name == target { "$".into() } else { prex_name(name) });
                let pattern = format!("return {}", tuple(entries));
                return self.at(statement.span, |this| this.fill(&pattern, &[(value, Precedence::Or)]));
            }
            let changed = self.program.changes([statement]);
            let is_tail = is_last && changed == result;
            match statement.kind() {
                StatementKind::Skip => continue,
                StatementKind::Assign { target, value, sort } => {
                    self.at(statement.span, |this| this.assignment(target, value, *sort))
                }
                _ if is_tail => return self.at(statement.span, |this| this.compound(statement, &changed, "")),
                _ => {
                    let binder = if changed.is_empty() { String::new() } else { tuple(names(&changed)) + " <- " };
                    self.at(statement.span, |this| this.compound(statement, &changed, &binder));
                    self.put(";");
                }
            }
            self.new_line();
        }
        // Prex refuses a `return` whose value is dropped.
        self.put(&if result.is_empty() { "skip()".into() } else { format!("return {}", tuple(names(result))) });
    }

    /// A program that yields the variables that it changes, with `binder` before its last statement.
    fn compound(&mut self, statement: &Statement, changed: &[Name], binder: &str) {
        use Precedence::{Or, Sum};
        let carried = if changed.is_empty() { "_ = ()".into() } else { format!("{0} = {0}", tuple(names(changed))) };
        match statement.kind() {
            StatementKind::Branch { selector, left, right } => {
                match selector {
                    Selector::Condition(_) => {}
                    Selector::Chance(chance) => self.fill("left <- sample bernoulli($);", &[(chance, Or)]),
                    Selector::Demon => self.put("left <- choose [true, false];"),
                }
                if let Selector::Condition(condition) = selector {
                    self.fill(&format!("{binder}if $ "), &[(condition, Or)]);
                } else {
                    self.new_line();
                    self.put(&format!("{binder}if left "));
                }
                self.block(left, changed);
                self.put(" else ");
                self.block(right, changed);
            }
            StatementKind::While { guard, body } => {
                self.fill(&format!("{binder}loop {carried} while $ "), &[(guard, Or)]);
                self.block(body, changed);
            }
            StatementKind::Repeat { times, body } => {
                self.fill(&format!("{binder}fold {carried} for _ in 0..$ "), &[(times, Sum)]);
                self.block(body, changed);
            }
            StatementKind::Diverge => self.put("loop _ = () while true { skip() }"),
            StatementKind::Tick(cost) => self.fill("tick($)", &[(cost, Or)]),
            // The demon's `wlp` has to tell a discarded run from an endless one, and `wp_max` tells only a failed one.
            StatementKind::Observe(condition) if self.program.is_demonic => self.fill("assert $", &[(condition, Or)]),
            StatementKind::Observe(condition) => self.fill("observe $", &[(condition, Or)]),
            StatementKind::Skip | StatementKind::Assign { .. } => unreachable!("a sequence writes these itself"),
        }
    }

    fn assignment(&mut self, target: &Name, value: &Value, sort: Sort) {
        let name = prex_name(target);
        self.draw(&name, value, sort);
        let declared = self.program.variables[target].sort;
        if sort > declared {
            self.new_line();
            self.put(&format!("let {name} = {};", narrowed(target, declared)));
        }
    }

    /// Statements that give `name` a value.
    fn draw(&mut self, name: &str, value: &Value, sort: Sort) {
        use Precedence::{Or, Sum};
        match value {
            Value::Plain(value) => self.fill(&format!("let {name} = $;"), &[(value, Or)]),
            Value::Uniform(low, high) => {
                self.fill(&format!("{name} <- sample uniform($..=$);"), &[(low, Sum), (high, Sum)])
            }
            Value::Bernoulli(chance) => {
                self.fill(&format!("{name} <- sample bernoulli($);"), &[(chance, Or)]);
                if sort != Sort::Bool {
                    self.new_line();
                    self.put(&format!("let {name} = ind({name});"));
                }
            }
            Value::Categorical(outcomes) => {
                let holes = vec!["($, $)"; outcomes.len()].join(", ");
                let entries = outcomes.iter().flat_map(|(value, chance)| [(value, Or), (chance, Or)]);
                self.fill(&format!("{name} <- sample categorical([{holes}]);"), &Vec::from_iter(entries));
            }
            Value::Geometric(chance) => {
                self.put(&format!("(_, {name}) <- loop (done, failures) = (false, 0) while !done {{"));
                let toss = |this: &mut Self| this.fill("done <- sample bernoulli($);", &[(chance, Or)]);
                self.draw_body(toss, "return (done, failures + ind(!done))");
            }
            Value::Sum(each, times) => {
                self.fill(&format!("{name} <- fold total = 0 for _ in 0..$ {{"), &[(times, Sum)]);
                self.draw_body(|this| deep(|| this.draw("draw", each, sort)), "return total + draw");
            }
        }
    }

    fn draw_body(&mut self, draw: impl FnOnce(&mut Self), last: &str) {
        self.indent += 1;
        self.new_line();
        draw(self);
        self.new_line();
        self.put(last);
        self.indent -= 1;
        self.new_line();
        self.put("};");
    }
}

/// That a variable's value is of this sort, unless every number is.
fn membership(variable: &str, sort: Sort) -> Option<String> {
    let name = prex_name(variable);
    match sort {
        Sort::Nat => Some(format!("{name} >= 0 && {name} == floor({name})")),
        Sort::Int => Some(format!("{name} == floor({name})")),
        Sort::Bool | Sort::Real => None,
    }
}

/// The variable's value if that is of this sort, and else a mistake.
pub fn narrowed(variable: &str, sort: Sort) -> String {
    let name = prex_name(variable);
    let Some(test) = membership(variable, sort) else { return name };
    let kind = if sort == Sort::Nat { "a natural number" } else { "a whole number" };
    format!(
        "if {test} {{ {name} }} else {{ error(\"`{variable}` is declared as {kind}, and this value is not one\") }}"
    )
}

/// The `b` of a product such as `[b] * x / n` or `[b] * ∞`, which is 0 where `b` is false, whatever the rest would be.
fn guarded(product: &Expression) -> Option<&Expression> {
    let is_partial = |kind: &ExpressionKind| match kind {
        ExpressionKind::Binary(Operator::Divide | Operator::Remainder, _, divisor) => {
            !matches!(divisor.kind(), ExpressionKind::Number(_))
        }
        kind => *kind == ExpressionKind::Infinity,
    };
    let mut rest = product;
    let guard = loop {
        let ExpressionKind::Binary(operator @ (Operator::Multiply | Operator::Divide), left, right) = rest.kind()
        else {
            return None;
        };
        match (left.kind(), right.kind()) {
            (ExpressionKind::Bracket(guard), _) => break guard,
            (_, ExpressionKind::Bracket(guard)) if *operator == Operator::Multiply => break guard,
            _ => rest = left,
        }
    };
    product.contains(&is_partial).then_some(guard)
}
