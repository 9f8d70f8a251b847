//! The values of expressions, given the answers of the random functions so far.

use super::{Reference, Stop, Unasked};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::primitives::{self, find_key};
use crate::engine::query::{self, Semantics};
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, Pattern, Primitive};

impl Reference {
    pub(super) fn apply(&mut self, callee: &Value, mut slots: Vec<Value>, span: Option<Span>) -> Result<Value, Stop> {
        match callee.kind() {
            Some(Kind::Closure(id)) => self.descend(|this| {
                let program = this.context.program.clone();
                let function = &program.functions[id as usize];
                slots.extend_from_slice(callee.items());
                slots.resize(function.slots as usize, Value::Unit);
                this.evaluate(&function.body, &mut slots)
            }),
            Some(Kind::Oracle(origin)) => {
                let (table, key) = (&self.tables[origin.level as usize][origin.index as usize], slots.remove(0));
                match find_key(table, &key) {
                    Ok(at) => Ok(table.items()[at + 1].clone()),
                    Err(_) => {
                        let need = Unasked { oracle: callee.clone(), key, span: span.unwrap_or_default() };
                        self.answer_at_random(&need, origin.level)?
                            .ok_or_else(|| Stop::Fork { level: origin.level, need: Box::new(need) })
                    }
                }
            }
            _ => unreachable!("{callee:?} is not a function"),
        }
    }

    pub(super) fn evaluate_all(&mut self, expressions: &[Expression], slots: &mut [Value]) -> Result<Vec<Value>, Stop> {
        expressions.iter().map(|expression| self.evaluate(expression, slots)).collect()
    }

    pub(super) fn evaluate(&mut self, expression: &Expression, slots: &mut [Value]) -> Result<Value, Stop> {
        let span = expression.span;
        let here = |stop: Stop| stop.within(span);
        self.context.watch.spend(1).map_err(|error| error.at(span))?;
        deep(|| match &expression.kind {
            ExpressionKind::Bool(truth) => Ok(Value::Bool(*truth)),
            ExpressionKind::Num(number) => Ok(number.clone().into()),
            ExpressionKind::Field(number) => {
                Ok(Value::Field(self.context.field().map_err(|error| error.at(span))?.element(number)))
            }
            ExpressionKind::Str(text) => Ok(text.clone().into()),
            ExpressionKind::Local(slot) => Ok(slots[*slot as usize].clone()),
            ExpressionKind::Global(id) => self.global(*id).map_err(here),
            ExpressionKind::Closure { function, captures } => {
                Ok(Value::node(Kind::Closure(*function), captures.iter().map(|slot| slots[*slot as usize].clone())))
            }
            ExpressionKind::Call { callee, arguments } => {
                let (callee, arguments) = (self.evaluate(callee, slots)?, self.evaluate_all(arguments, slots)?);
                self.apply(&callee, arguments, Some(span)).map_err(here)
            }
            ExpressionKind::Primitive { primitive, arguments: operands } => {
                self.comparisons.before(*primitive);
                let mut arguments = self.evaluate_all(operands, slots)?;
                if let (Primitive::Append, Some(ExpressionKind::Local(list))) =
                    (primitive, operands.first().map(|list| &list.kind))
                {
                    // A comprehension is done with its shorter list, which need not be copied then.
                    slots[*list as usize] = Value::Unit;
                }
                self.comparisons.after(*primitive, &arguments, span);
                match primitive {
                    Primitive::Query(query) => query::answer(self, *query, &arguments, span),
                    Primitive::Outcomes => query::outcome_list(self, &arguments[0], span),
                    _ => primitives::apply(&self.context, *primitive, &mut arguments, span).map_err(Stop::from),
                }
                .map_err(here)
            }
            ExpressionKind::Tuple(items) => Ok(Value::node(Kind::Tuple, self.evaluate_all(items, slots)?)),
            ExpressionKind::List(items) => Ok(Value::node(Kind::List, self.evaluate_all(items, slots)?)),
            ExpressionKind::Construct { constructor, arguments } => {
                Ok(Value::node(Kind::Data(*constructor), self.evaluate_all(arguments, slots)?))
            }
            ExpressionKind::Member { value, index } => {
                Ok(self.evaluate(value, slots)?.items()[*index as usize].clone())
            }
            ExpressionKind::Let { .. } | ExpressionKind::If { .. } | ExpressionKind::Match { .. } => {
                let branch = self.branch(expression, slots)?;
                self.evaluate(branch, slots)
            }
            ExpressionKind::Iterate(iterate) => {
                let (list, accumulator) = (self.evaluate(&iterate.list, slots)?, iterate.accumulator as usize);
                slots[accumulator] = self.evaluate(&iterate.initial, slots)?;
                for (position, entry) in list.entries().enumerate() {
                    self.context
                        .watch
                        .allow_position(&position.into(), || list.length())
                        .map_err(|error| error.at(span))?;
                    if let Some(proceed) = &iterate.proceed
                        && !self.evaluate(proceed, slots)?.is_true()
                    {
                        break;
                    }
                    slots[iterate.item as usize] = entry;
                    slots[accumulator] = self.evaluate(&iterate.step, slots)?;
                }
                Ok(slots[accumulator].clone())
            }
        })
    }

    /// The part of a `let`, an `if` or a `match` that gives its value. The variables of that part are bound.
    pub(super) fn branch<'e>(
        &mut self,
        expression: &'e Expression,
        slots: &mut [Value],
    ) -> Result<&'e Expression, Stop> {
        match &expression.kind {
            ExpressionKind::Let { bindings, body } => {
                for (pattern, bound) in bindings {
                    let value = self.evaluate(bound, slots)?;
                    self.matches(pattern, &value, slots)?;
                }
                Ok(body)
            }
            ExpressionKind::If { condition, then, otherwise } => {
                Ok(if self.evaluate(condition, slots)?.is_true() { then } else { otherwise })
            }
            ExpressionKind::Match { subject, arms } => {
                let value = self.evaluate(subject, slots)?;
                for (pattern, body) in arms {
                    if self.matches(pattern, &value, slots)? {
                        return Ok(body);
                    }
                }
                unreachable!("the arms cover every case")
            }
            _ => unreachable!("nothing else has branches"),
        }
    }

    /// Whether the value fits the pattern. If so, its variables are bound.
    fn matches(&mut self, pattern: &Pattern, value: &Value, slots: &mut [Value]) -> Result<bool, Stop> {
        let (patterns, parts): (Vec<&Pattern>, Vec<Value>) = match pattern {
            Pattern::Ignore => return Ok(true),
            Pattern::Bind(slot) => {
                slots[*slot as usize] = value.clone();
                return Ok(true);
            }
            Pattern::Literal(literal) => return Ok(self.evaluate(literal, slots)? == *value),
            Pattern::Variant { constructor, .. } if value.kind() != Some(Kind::Data(*constructor)) => return Ok(false),
            Pattern::Members(arguments) | Pattern::Variant { arguments, .. } => {
                (arguments.iter().collect(), value.items().to_vec())
            }
            Pattern::List { first, rest } => {
                let (needed, length) = (first.len().into(), value.length());
                if length < needed || (rest.is_none() && length > needed) {
                    return Ok(false);
                }
                let mut bounds = [value.clone(), needed.into(), length.into()];
                let tail = primitives::apply(&self.context, Primitive::Slice, &mut bounds, Span::default())?;
                (
                    first.iter().chain(rest.as_deref()).collect(),
                    value.entries().take(first.len()).chain([tail]).collect(),
                )
            }
        };
        for (pattern, part) in patterns.into_iter().zip(&parts) {
            if !deep(|| self.matches(pattern, part, slots))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
