//! Evaluates pure code in one case. A comparison that the case leaves open halts, and each half is evaluated afresh.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;

use super::value::{Tag, Value};
use crate::base::collections::{HashMap, HashSet};
use crate::base::stack::deep;
use crate::ir::{Expression, ExpressionKind, FunctionId, GlobalId, Pattern, Primitive, Program};
use crate::markov::Formula;
use crate::number::Rational;
use crate::proof::logic::{Case, Condition, Halt, Step, Symbols, Tree};

/// A pure recursion on an unknown number would go on for ever.
const DEEPEST_CALL: usize = 200;
const LONGEST_LIST: usize = 2000;

pub type Solver<'a> = dyn Fn(&Value, &[Condition]) -> Step<Tree> + 'a;

pub struct Evaluator<'a> {
    pub symbols: &'a Symbols<'a>,
    pub program: &'a Program,
    /// Gives the value of a query in a case. Without it, a query is a value that nothing can be done with.
    pub solver: Option<&'a Solver<'a>>,
    pub has_met_query: Cell<bool>,
    recursive: RefCell<HashMap<FunctionId, bool>>,
    depth: Cell<usize>,
}

pub fn undefined<T>(reason: &str) -> Step<T> {
    Err(Halt::Undefined(reason.into()))
}

/// The halt for a value that has no rule here, or is not of the kind that is needed.
fn no_rule<T>(value: &Value) -> Step<T> {
    undefined(match value {
        Value::Infinite => "arithmetic on ∞ that has no value",
        _ if value.is_query() => "a query inside other arithmetic",
        _ => "a value that `prove` has no rule for",
    })
}

pub fn number(value: &Value) -> Step<&Formula> {
    if let Value::Num(number) = value { Ok(number) } else { no_rule(value) }
}

pub fn truth(case: &mut Case, value: &Value) -> Step<bool> {
    if let Value::Bool(truth) = value { case.is_positive(truth) } else { no_rule(value) }
}

impl<'a> Evaluator<'a> {
    pub fn new(symbols: &'a Symbols<'a>, program: &'a Program) -> Self {
        Self {
            symbols,
            program,
            solver: None,
            has_met_query: Cell::new(false),
            recursive: RefCell::default(),
            depth: Cell::new(0),
        }
    }

    pub fn global(&self, case: &mut Case, global: GlobalId) -> Step<Value> {
        self.enter(case, self.program.globals[global as usize].function, &[], &[])
    }

    pub fn call(&self, case: &mut Case, callee: &Value, arguments: &[Value]) -> Step<Value> {
        match callee {
            Value::Form(Tag::Closure(function), _) if self.is_recursive_program(*function) => {
                Ok(Value::form(Tag::Call, [callee].into_iter().chain(arguments).cloned()))
            }
            _ => self.unfold(case, callee, arguments),
        }
    }

    /// A call that is made even if it is recursive.
    pub fn unfold(&self, case: &mut Case, callee: &Value, arguments: &[Value]) -> Step<Value> {
        let Value::Form(Tag::Closure(function), captured) = callee else { return no_rule(callee) };
        self.enter(case, *function, arguments, captured)
    }

    fn enter(&self, case: &mut Case, function: FunctionId, arguments: &[Value], captured: &[Value]) -> Step<Value> {
        let function = &self.program.functions[function as usize];
        if arguments.len() != function.parameters.len() {
            return undefined("a function that does not take these arguments");
        }
        if self.depth.get() >= DEEPEST_CALL {
            return undefined("a recursion that does not end within a few hundred calls");
        }
        let mut slots = [arguments, captured].concat();
        slots.resize(function.slots as usize, Value::unit());
        self.depth.set(self.depth.get() + 1);
        let result = self.evaluate(case, &function.body, &mut slots);
        self.depth.set(self.depth.get() - 1);
        result
    }

    fn is_recursive_program(&self, start: FunctionId) -> bool {
        use Primitive::{Assert, Bind, Choose, Fail, Observe, Return, Sample, Tick};
        let function = &self.program.functions[start as usize];
        *self.recursive.borrow_mut().entry(start).or_insert_with(|| {
            let is_effect = |part: &Expression| {
                matches!(
                    part.kind,
                    ExpressionKind::Primitive {
                        primitive: Assert | Bind | Choose | Fail | Observe | Return | Sample | Tick,
                        ..
                    }
                )
            };
            let (mut reached, mut pending) = (HashSet::default(), vec![&function.body]);
            while let Some(part) = pending.pop().filter(|_| function.name.is_some()) {
                if let ExpressionKind::Closure { function, .. } = part.kind
                    && reached.insert(function)
                {
                    pending.push(&self.program.functions[function as usize].body);
                }
                pending.extend(part.parts());
            }
            reached.contains(&start) && function.body.any_part(&is_effect)
        })
    }

    fn all(&self, case: &mut Case, expressions: &[Expression], slots: &mut [Value]) -> Step<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(case, expression, slots)).collect()
    }

    fn evaluate(&self, case: &mut Case, expression: &Expression, slots: &mut [Value]) -> Step<Value> {
        use ExpressionKind::*;
        self.symbols.formulas.watch.spend(4)?;
        deep(|| {
            Ok(match &expression.kind {
                Bool(truth) => (*truth).into(),
                Num(number) => Value::Num(number.clone().into()),
                Field(_) => return undefined("an element of a field, which `prove` has no rule for"),
                Str(text) => Value::form(Tag::Str(text.as_str().into()), []),
                Local(slot) => slots[*slot as usize].clone(),
                Global(global) => self.global(case, *global)?,
                Closure { function, captures } => {
                    Value::form(Tag::Closure(*function), captures.iter().map(|slot| slots[*slot as usize].clone()))
                }
                Call { callee, arguments } => {
                    let (callee, arguments) = (self.evaluate(case, callee, slots)?, self.all(case, arguments, slots)?);
                    self.call(case, &callee, &arguments)?
                }
                Primitive { primitive, arguments } => {
                    let arguments = self.all(case, arguments, slots)?;
                    self.primitive(case, *primitive, &arguments)?
                }
                Tuple(entries) => Value::form(Tag::Tuple, self.all(case, entries, slots)?),
                List(entries) => Value::form(Tag::List, self.all(case, entries, slots)?),
                Construct { constructor, arguments } => {
                    Value::form(Tag::Variant(*constructor), self.all(case, arguments, slots)?)
                }
                Member { value, index } => {
                    let whole = self.evaluate(case, value, slots)?;
                    return whole.parts().get(*index as usize).cloned().map_or_else(|| no_rule(&whole), Ok);
                }
                Let { bindings, body } => {
                    for (pattern, bound) in bindings {
                        let value = self.evaluate(case, bound, slots)?;
                        self.matches(case, pattern, &value, slots)?;
                    }
                    self.evaluate(case, body, slots)?
                }
                If { condition, then, otherwise } => {
                    let condition = self.evaluate(case, condition, slots)?;
                    let branch = if truth(case, &condition)? { then } else { otherwise };
                    self.evaluate(case, branch, slots)?
                }
                Match { subject, arms } => {
                    let subject = self.evaluate(case, subject, slots)?;
                    for (pattern, arm) in arms {
                        if self.matches(case, pattern, &subject, slots)? {
                            return self.evaluate(case, arm, slots);
                        }
                    }
                    return no_rule(&subject);
                }
                Iterate(iterate) => {
                    let list = self.evaluate(case, &iterate.list, slots)?;
                    slots[iterate.accumulator as usize] = self.evaluate(case, &iterate.initial, slots)?;
                    for entry in self.entries(&list)? {
                        if let Some(proceed) = &iterate.proceed {
                            let proceeds = self.evaluate(case, proceed, slots)?;
                            if !truth(case, &proceeds)? {
                                break;
                            }
                        }
                        slots[iterate.item as usize] = entry;
                        slots[iterate.accumulator as usize] = self.evaluate(case, &iterate.step, slots)?;
                    }
                    slots[iterate.accumulator as usize].clone()
                }
            })
        })
    }

    fn matches(&self, case: &mut Case, pattern: &Pattern, value: &Value, slots: &mut [Value]) -> Step<bool> {
        let (patterns, parts) = match (pattern, value.tag()) {
            (Pattern::Ignore, _) => return Ok(true),
            (Pattern::Bind(slot), _) => {
                slots[*slot as usize] = value.clone();
                return Ok(true);
            }
            (Pattern::Literal(literal), _) => {
                let literal = self.evaluate(case, literal, slots)?;
                return self.equals(case, value, &literal);
            }
            (Pattern::Members(members), Some(Tag::Tuple | Tag::Variant(_))) if members.len() == value.parts().len() => {
                (members, value.parts().to_vec())
            }
            (Pattern::Variant { constructor, .. }, Some(Tag::Variant(own))) if constructor != own => return Ok(false),
            (Pattern::Variant { arguments, .. }, Some(Tag::Variant(_))) => (arguments, value.parts().to_vec()),
            (Pattern::List { first, rest }, _) => {
                let mut entries = self.entries(value)?;
                if entries.len() < first.len() || (rest.is_none() && entries.len() > first.len()) {
                    return Ok(false);
                }
                let others = Value::form(Tag::List, entries.split_off(first.len()));
                if let Some(rest) = rest {
                    self.matches(case, rest, &others, slots)?;
                }
                (first, entries)
            }
            _ => return undefined("a pattern that does not fit its value"),
        };
        for (pattern, part) in patterns.iter().zip(&parts) {
            if !deep(|| self.matches(case, pattern, part, slots))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The length of a range, if it is known.
    pub fn length(&self, range: &Value) -> Step<Option<Rational>> {
        let length = self.symbols.formulas.subtract(number(&range.parts()[1])?, number(&range.parts()[0])?)?;
        Ok(length.number().map(|length| length.clone().max(Rational::ZERO)))
    }

    pub fn entries(&self, list: &Value) -> Step<Vec<Value>> {
        match list.tag() {
            Some(Tag::List) => Ok(list.parts().to_vec()),
            Some(Tag::Range) => {
                let Some(length) =
                    self.length(list)?.and_then(|length| length.to_usize()).filter(|length| *length <= LONGEST_LIST)
                else {
                    return undefined("a range whose length is unknown or large, which `prove` cannot list");
                };
                let first = number(&list.parts()[0])?;
                (0..length)
                    .map(|offset| Ok(Value::Num(self.symbols.formulas.add(first, &Rational::from(offset).into())?)))
                    .collect()
            }
            _ => no_rule(list),
        }
    }

    fn compare(&self, case: &mut Case, left: &Value, right: &Value) -> Step<Ordering> {
        match (left, right) {
            (Value::Infinite, Value::Infinite) => Ok(Ordering::Equal),
            (Value::Infinite, Value::Num(_)) => Ok(Ordering::Greater),
            (Value::Num(_), Value::Infinite) => Ok(Ordering::Less),
            _ => case.sign(&self.symbols.formulas.subtract(number(left)?, number(right)?)?),
        }
    }

    pub fn is_at_least(&self, case: &mut Case, left: &Value, right: &Value) -> Step<bool> {
        match (left, right) {
            (Value::Num(left), Value::Num(right)) => case.holds(&self.symbols.formulas.subtract(left, right)?),
            _ => Ok(self.compare(case, left, right)?.is_ge()),
        }
    }

    fn equals(&self, case: &mut Case, left: &Value, right: &Value) -> Step<bool> {
        let (lefts, rights) = match (left, right) {
            (Value::Bool(_), _) => return Ok(truth(case, left)? == truth(case, right)?),
            (Value::Form(Tag::List | Tag::Range, _), _) => (self.entries(left)?, self.entries(right)?),
            (Value::Form(own @ (Tag::Str(_) | Tag::Tuple | Tag::Variant(_)), lefts), Value::Form(other, rights)) => {
                if own != other {
                    return Ok(false);
                }
                (lefts.to_vec(), rights.to_vec())
            }
            _ => return Ok(self.compare(case, left, right)?.is_eq()),
        };
        for (left, right) in lefts.iter().zip(&rights) {
            if !deep(|| self.equals(case, left, right))? {
                return Ok(false);
            }
        }
        Ok(lefts.len() == rights.len())
    }

    fn whole<'v>(&self, case: &mut Case, value: &'v Value) -> Step<&'v Formula> {
        let own = number(value)?;
        match case.holds(&self.symbols.formulas.subtract(&self.symbols.floor(own)?, own)?)? {
            true => Ok(own),
            false => undefined("a fraction where a whole number is needed"),
        }
    }

    fn divide(&self, case: &mut Case, dividend: &Value, divisor: &Value) -> Step<Formula> {
        if case.sign(number(divisor)?)?.is_eq() {
            return Err(Halt::division_by_zero());
        }
        Ok(self.symbols.formulas.divide(number(dividend)?, number(divisor)?)?)
    }

    fn power(&self, case: &mut Case, base: &Formula, exponent: &Formula) -> Step<Formula> {
        let is_plain = exponent.number().is_some_and(|exponent| !exponent.is_negative());
        match if is_plain { Ordering::Greater } else { case.sign(base)? } {
            Ordering::Equal if case.holds(exponent)? => Ok((!case.is_positive(exponent)?).into()),
            Ordering::Equal => Err(Halt::division_by_zero()),
            Ordering::Less if exponent.number().is_none() => {
                undefined("a negative number to an unknown power, which `prove` has no rule for")
            }
            _ => self.symbols.power(base, exponent)?.ok_or_else(Halt::division_by_zero),
        }
    }

    fn primitive(&self, case: &mut Case, primitive: Primitive, arguments: &[Value]) -> Step<Value> {
        use Primitive::*;
        let formulas = self.symbols.formulas;
        let result = match (primitive, arguments) {
            (Add, [Value::Infinite, Value::Num(_) | Value::Infinite] | [Value::Num(_), Value::Infinite])
            | (Subtract, [Value::Infinite, Value::Num(_)]) => return Ok(Value::Infinite),
            (Multiply, [Value::Infinite, factor] | [factor, Value::Infinite])
            | (Divide, [Value::Infinite, factor @ Value::Num(_)]) => {
                match self.compare(case, factor, &Value::Num(Formula::ZERO))? {
                    Ordering::Greater => return Ok(Value::Infinite),
                    Ordering::Equal if primitive == Multiply => Formula::ZERO,
                    _ => return no_rule(&Value::Infinite),
                }
            }
            (Subtract, [Value::Num(one), query]) if one.is_one() && query.is_query() => {
                return Ok(Value::form(Tag::Complement, [query.clone()]));
            }
            (Add, [left, right]) => formulas.add(number(left)?, number(right)?)?,
            (Subtract, [left, right]) => formulas.subtract(number(left)?, number(right)?)?,
            (Multiply, [left, right]) => formulas.multiply(number(left)?, number(right)?)?,
            (Negate, [operand]) => formulas.negate(number(operand)?)?,
            (Divide, [left, right]) => self.divide(case, left, right)?,
            (Quotient, [left, right]) => self.symbols.floor(&self.divide(case, left, right)?)?,
            (Remainder, [left, right]) => {
                let quotient = self.symbols.floor(&self.divide(case, left, right)?)?;
                formulas.subtract(number(left)?, &formulas.multiply(&quotient, number(right)?)?)?
            }
            (Power, [base, exponent]) => {
                let exponent = self.whole(case, exponent)?;
                self.power(case, number(base)?, exponent)?
            }
            (Not, [operand]) => return Ok((!truth(case, operand)?).into()),
            (Equal | NotEqual, [left, right]) => {
                return Ok((self.equals(case, left, right)? == (primitive == Equal)).into());
            }
            (GreaterOrEqual, [high, low]) | (LessOrEqual, [low, high]) => {
                return Ok(self.is_at_least(case, high, low)?.into());
            }
            (Greater, [high, low]) | (Less, [low, high]) => return Ok((!self.is_at_least(case, low, high)?).into()),
            (Range | RangeInclusive, [first, last]) => {
                let end = formulas.add(self.whole(case, last)?, &(primitive == RangeInclusive).into())?;
                return Ok(Value::form(Tag::Range, [self.whole(case, first)?.clone(), end].map(Value::Num)));
            }
            (Length, [list]) => Rational::from(self.entries(list)?.len()).into(),
            (Append, [list, entry]) => {
                return Ok(Value::form(Tag::List, self.entries(list)?.into_iter().chain([entry.clone()])));
            }
            (Concatenate, [left, right]) => {
                return Ok(Value::form(Tag::List, [self.entries(left)?, self.entries(right)?].concat()));
            }
            (Index, [list, index]) => {
                for (position, entry) in self.entries(list)?.into_iter().enumerate() {
                    if self.equals(case, index, &Value::Num(Rational::from(position).into()))? {
                        return Ok(entry);
                    }
                }
                return undefined("an index outside its list");
            }
            (Contains, [list, wanted]) => {
                for entry in self.entries(list)? {
                    if self.equals(case, &entry, wanted)? {
                        return Ok(true.into());
                    }
                }
                return Ok(false.into());
            }
            (Error, [Value::Form(Tag::Str(message), _)]) => return undefined(&format!("the mistake \"{message}\"")),
            (Query(_), _) => {
                let query = Value::form(Tag::Primitive(primitive), arguments.iter().cloned());
                self.has_met_query.set(true);
                let Some(solver) = self.solver else { return Ok(query) };
                return Ok(solver(&query, &case.conditions)?.value(case)?.map_or(Value::Infinite, Value::Num));
            }
            (Bernoulli, [chance]) => {
                let (heads, tails) = (number(chance)?, formulas.subtract(&Formula::ONE, number(chance)?)?);
                return self.distribution(case, vec![(true.into(), heads.clone()), (false.into(), tails)]);
            }
            (Uniform, [list]) => {
                let entries = self.entries(list)?;
                let weight = Formula::from(Rational::from(entries.len().max(1)).reciprocal());
                return self.distribution(case, entries.into_iter().map(|entry| (entry, weight.clone())).collect());
            }
            (Categorical, [list]) => {
                let pair = |entry: &Value| Ok((entry.parts()[0].clone(), number(&entry.parts()[1])?.clone()));
                return self.distribution(case, self.entries(list)?.iter().map(pair).collect::<Step<_>>()?);
            }
            (Tick, [cost]) if !self.is_at_least(case, cost, &Value::Num(Formula::ZERO))? => {
                return undefined("a negative cost");
            }
            (
                Return | Bind | Sample | Choose | Reveal | Assert | Fail | Observe | Tick | Get | Put | Modify
                | WithState | For | Fold | Loop,
                _,
            ) => {
                return Ok(Value::form(Tag::Primitive(primitive), arguments.iter().cloned()));
            }
            _ => return undefined("an operation on fields, maps, strings or secrets, which `prove` has no rule for"),
        };
        Ok(Value::Num(result))
    }

    /// Every distribution is a list of values with their probabilities.
    fn distribution(&self, case: &mut Case, outcomes: Vec<(Value, Formula)>) -> Step<Value> {
        let (formulas, mut rest) = (self.symbols.formulas, Formula::ONE);
        for (_, weight) in &outcomes {
            if !case.holds(weight)? {
                return undefined("a probability outside the range from 0 to 1");
            }
            rest = formulas.subtract(&rest, weight)?;
        }
        if case.sign(&rest)?.is_ne() {
            return undefined("probabilities that do not add up to 1");
        }
        let pairs = outcomes.into_iter().map(|(value, weight)| Value::form(Tag::Tuple, [value, Value::Num(weight)]));
        Ok(Value::form(Tag::Primitive(Primitive::Categorical), pairs))
    }
}
