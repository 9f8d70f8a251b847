//! Writes what the chooser sees as Prex source. The public symbols are `x1`, `x2`, … in the order in which they are seen.

use super::player::{Public, symbols_of};
use crate::base::collections::HashMap;
use crate::base::printable::shorten;
use crate::base::stack::deep;
use crate::count::{Counter, Fact, Subject, Test, Window};
use crate::engine::context::Context;
use crate::engine::datum::to_datum;
use crate::engine::symbolic::View;
use crate::engine::value::{Kind, Value};
use crate::number::{Polynomial, Rational, Symbol};

/// The most characters of one value.
const LONGEST: usize = 400;

/// Consecutive whole numbers are written as a range from this many on.
const SHORTEST_RANGE: usize = 4;

fn as_range(entries: &[Value]) -> Option<String> {
    let Some(Value::Num(first)) = entries.first() else { return None };
    let at = |position: usize| first + &position.into();
    let is_range = entries.len() >= SHORTEST_RANGE
        && first.is_integer()
        && entries.iter().enumerate().all(|(position, entry)| *entry == at(position).into());
    is_range.then(|| format!("{first}..{}", at(entries.len())))
}

pub struct Wording<'a> {
    context: &'a Context,
    counter: &'a Counter,
    names: HashMap<Symbol, usize>,
    named: usize,
}

impl<'a> Wording<'a> {
    pub fn new(context: &'a Context, counter: &'a Counter) -> Self {
        Self { context, counter, names: HashMap::default(), named: 0 }
    }

    /// A symbol that has been dropped may come back as another draw.
    pub fn forget_all_but(&mut self, public: &Public) {
        self.names.retain(|symbol, _| public.contains(*symbol));
    }

    fn name(&mut self, symbol: Symbol) -> String {
        let number = self.names.entry(symbol).or_insert_with(|| {
            self.named += 1;
            self.named
        });
        format!("x{number}")
    }

    pub fn value(&mut self, value: &Value) -> String {
        let text = match (value, value.kind()) {
            (Value::Symbolic(leaf), _) => match leaf.view() {
                View::Field(polynomial) => self.polynomial(polynomial),
                View::Num(quantity) => {
                    let reduced = self.reduced(&quantity.subject, &quantity.shift, quantity.modulus.as_ref());
                    plus(reduced, &quantity.offset)
                }
            },
            (_, Some(Kind::Range)) => format!("{}..{}", value.items()[0].number(), value.items()[1].number()),
            (_, Some(Kind::List)) => as_range(value.items()).unwrap_or_else(|| format!("[{}]", self.items(value))),
            (_, Some(Kind::Tuple)) => format!("({})", self.items(value)),
            (_, Some(Kind::Data(id))) if value.is_open() => {
                format!("{}({})", self.context.program.constructors[id as usize].name, self.items(value))
            }
            _ => {
                to_datum(self.context, value, &mut |_| Ok(None)).map_or_else(|_| "…".into(), |datum| datum.to_string())
            }
        };
        shorten(&text, LONGEST)
    }

    fn items(&mut self, value: &Value) -> String {
        value.items().iter().map(|item| deep(|| self.value(item))).collect::<Vec<_>>().join(", ")
    }

    pub fn fact(&mut self, fact: &Fact) -> String {
        let relation = if fact.holds { "==" } else { "!=" };
        let holding = match &fact.test {
            Test::Zero(polynomial) => {
                let (negative, positive) =
                    self.terms(polynomial).into_iter().partition(|(is_negative, _)| *is_negative);
                let [left, right] =
                    [positive, negative].map(|side: Vec<_>| sum(side.into_iter().map(|(_, term)| (false, term))));
                return format!("{left} {relation} {right}");
            }
            Test::Same(pair) => {
                return format!("{} {relation} {}", self.name(pair.left), plus(self.name(pair.right), &pair.offset));
            }
            Test::AtMost(pair) => format!("{} <= {}", self.name(pair.left), plus(self.name(pair.right), &pair.offset)),
            Test::Within(subject, window) => {
                let Window { modulus, shift, low, high } = &**window;
                let number = self.reduced(subject, shift, modulus.as_ref());
                if low == high {
                    return format!("{number} {relation} {low}");
                }
                if low.is_zero() {
                    format!("{number} <= {high}")
                } else {
                    format!("{low} <= {number} && {number} <= {high}")
                }
            }
            Test::All(parts) => parts.iter().map(|part| self.fact(part)).collect::<Vec<_>>().join(" && "),
            _ => {
                let names: Vec<_> =
                    symbols_of(fact, self.counter).into_iter().map(|symbol| self.name(symbol)).collect();
                format!("the comparison of {}", names.join(" and "))
            }
        };
        if fact.holds { holding } else { format!("!({holding})") }
    }

    fn reduced(&mut self, subject: &Subject, shift: &Rational, modulus: Option<&Rational>) -> String {
        let number = match subject {
            Subject::Field(polynomial) => format!("to_nat({})", self.polynomial(polynomial)),
            Subject::Range(symbol) => self.name(*symbol),
        };
        match modulus {
            Some(modulus) if shift.is_zero() => format!("{number} % {modulus}"),
            Some(modulus) => format!("({}) % {modulus}", plus(number, shift)),
            None => plus(number, shift),
        }
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> String {
        sum(self.terms(polynomial))
    }

    /// Each term with its sign: a coefficient is written as the negative of another if that is smaller.
    fn terms(&mut self, polynomial: &Polynomial) -> Vec<(bool, String)> {
        let ring = &self.counter.ring;
        let Some(&symbol) = ring.symbols(polynomial).first() else {
            let [own, opposite] = [polynomial, &ring.negate(polynomial)]
                .map(|side| side.as_constant().map(|constant| constant.to_rational()));
            return own
                .zip(opposite)
                .map(|(own, opposite)| (opposite < own, own.min(opposite).to_string()))
                .into_iter()
                .collect();
        };
        let (name, mut terms) = (self.name(symbol), Vec::new());
        for (exponent, coefficient) in ring.coefficients(polynomial, symbol).into_iter().rev() {
            let power = if exponent.is_one() { name.clone() } else { format!("{name} ^ {exponent}") };
            let times = |factor: String| match factor.as_str() {
                _ if exponent.is_zero() => factor,
                "1" => power.clone(),
                _ => format!("{factor} * {power}"),
            };
            terms.extend(
                deep(|| self.terms(&coefficient)).into_iter().map(|(is_negative, factor)| (is_negative, times(factor))),
            );
        }
        terms
    }
}

fn sum(terms: impl IntoIterator<Item = (bool, String)>) -> String {
    let mut text = String::new();
    for (is_negative, term) in terms {
        text += match (text.is_empty(), is_negative) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &term;
    }
    if text.is_empty() { "0".into() } else { text }
}

fn plus(text: String, offset: &Rational) -> String {
    match offset.is_negative() {
        _ if offset.is_zero() => text,
        true => format!("{text} - {}", -offset),
        false => format!("{text} + {offset}"),
    }
}
