//! Turns run-time values into the plain data of an answer.

use super::answer::{Datum, Distribution, Enclosure};
use super::context::Context;
use super::ending::Exits;
use super::value::{Kind, Value, Weighted, interval_of};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::exceeded;
use crate::base::stack::deep;

/// An enclosure is widened by at most its width over two to this power, for the sake of short ends.
const SHOWN_GUARD_BITS: i64 = 6;

/// Lists a distribution, or declines to.
pub type Tabulate<'a> = &'a mut dyn FnMut(&Value) -> Result<Option<(Weighted, Exits)>, Diagnostic>;

pub fn to_datum(context: &Context, value: &Value, tabulate: Tabulate) -> Result<Datum, Diagnostic> {
    Converter { context, tabulate }.convert(value, 0)
}

struct Converter<'a> {
    context: &'a Context,
    tabulate: Tabulate<'a>,
}

impl Converter<'_> {
    fn convert(&mut self, value: &Value, depth: usize) -> Result<Datum, Diagnostic> {
        let watch = &self.context.watch;
        watch.spend(8)?;
        if depth > watch.limits.nesting {
            return Err(exceeded("this value is nested too deeply to show", "nesting", watch.limits.nesting));
        }
        Ok(match value {
            Value::Unit => Datum::Tuple(Vec::new()),
            Value::Bool(truth) => Datum::Bool(*truth),
            Value::Num(number) => Datum::Num(number.to_big()),
            Value::Field(element) => Datum::Field(element.to_big()),
            Value::Str(text) => Datum::Str(text.to_string()),
            Value::Symbolic(_) => Datum::Opaque("random value"),
            Value::Node(_) => deep(|| self.convert_node(value, depth + 1))?,
        })
    }

    fn convert_all(&mut self, values: &[Value], depth: usize) -> Result<Vec<Datum>, Diagnostic> {
        values.iter().map(|value| self.convert(value, depth)).collect()
    }

    fn convert_node(&mut self, value: &Value, depth: usize) -> Result<Datum, Diagnostic> {
        Ok(match value.kind() {
            Some(Kind::Product | Kind::Combination) => Datum::Opaque("random value"),
            Some(Kind::Watched(_)) => self.convert(&value.items()[0], depth)?,
            Some(Kind::Enclosure) => {
                let ends = interval_of(value).expect("an enclosure has ends").rounded_outward(SHOWN_GUARD_BITS);
                Datum::Enclosure(Box::new(Enclosure { low: ends.low.to_big(), high: ends.high.to_big() }))
            }
            Some(Kind::Tuple) => Datum::Tuple(self.convert_all(value.items(), depth)?),
            Some(Kind::List | Kind::Range) => Datum::List(self.convert_all(&value.built(&self.context.watch)?, depth)?),
            Some(Kind::Map) => {
                let mut items = self.convert_all(value.items(), depth)?.into_iter();
                Datum::Map(std::iter::from_fn(|| items.next().zip(items.next())).collect())
            }
            Some(Kind::Data(id)) => {
                let (constructor, items) =
                    (&self.context.program.constructors[id as usize], self.convert_all(value.items(), depth)?);
                match &constructor.members {
                    Some(members) => {
                        Datum::Struct(constructor.name.clone(), members.iter().cloned().zip(items).collect())
                    }
                    None => Datum::Variant(constructor.name.clone(), items),
                }
            }
            Some(Kind::Hidden) => self.convert_node(value.unhidden(), depth)?,
            Some(Kind::Closure(_) | Kind::Oracle(_)) => Datum::Opaque("function"),
            Some(Kind::Uniform | Kind::Table | Kind::Mixture | Kind::UniformField) if !value.is_open() => {
                let Some((values, exits)) = (self.tabulate)(value)? else { return Ok(Datum::Opaque("distribution")) };
                let outcomes = values.iter().map(|(value, weight)| Ok((self.convert(value, depth)?, weight.to_big())));
                Datum::Distribution(Box::new(Distribution {
                    outcomes: outcomes.collect::<Result<_, Diagnostic>>()?,
                    failed: exits.failed().to_big(),
                    discarded: exits.discarded().to_big(),
                    endless: exits.endless().to_big(),
                }))
            }
            Some(Kind::Uniform | Kind::Table | Kind::Mixture | Kind::RandomFunction) => Datum::Opaque("distribution"),
            _ => Datum::Opaque("program"),
        })
    }
}

/// The value in a few words, for a message.
pub fn brief(context: &Context, value: &Value) -> String {
    const LONGEST: usize = 60;
    let text = to_datum(context, value, &mut |_| Ok(None)).map_or_else(|_| "…".into(), |datum| datum.to_string());
    text.char_indices().nth(LONGEST).map_or_else(|| text.clone(), |(cut, _)| format!("{}…", &text[..cut]))
}
