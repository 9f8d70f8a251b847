//! What an evaluation hands back: plain data, with no trace of the engine that computed it.

use std::fmt;

use num_bigint::BigUint;
use num_rational::BigRational;

use crate::base::source::Span;
use crate::base::stack::deep;

/// The value of an expression. It displays as Prex source, where it has one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// A truth value.
    Bool(bool),
    /// An exact rational, in lowest terms.
    Num(BigRational),
    /// An element of the field, as the number that `to_nat` gives.
    Field(BigUint),
    /// A string.
    Str(String),
    /// A tuple; `()` is the empty one.
    Tuple(Vec<Datum>),
    /// A list.
    List(Vec<Datum>),
    /// A map's entries, sorted by key.
    Map(Vec<(Datum, Datum)>),
    /// A value of an enum: its constructor and arguments.
    Variant(String, Vec<Datum>),
    /// A value of a struct: the struct's name and its members.
    Struct(String, Vec<(String, Datum)>),
    /// A distribution.
    Distribution(Box<Distribution>),
    /// Something that has no text: a "function", a "program", or a "distribution" that is too wide to list.
    Opaque(&'static str),
    /// A `Num` that is out of exact reach. Only [`Options::within`](crate::Options::within) allows these.
    Enclosure(Box<Enclosure>),
}

/// Two fractions, with the true value provably between them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Enclosure {
    /// The value is at least this.
    pub low: BigRational,
    /// The value is at most this, which is above `low`.
    pub high: BigRational,
}

/// A distribution in full. Its four parts add up to 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    /// The values of positive probability, sorted.
    pub outcomes: Vec<(Datum, BigRational)>,
    /// The probability that sampling fails.
    pub failed: BigRational,
    /// The probability that sampling discards the run.
    pub discarded: BigRational,
    /// The probability that sampling never ends.
    pub endless: BigRational,
}

/// A value, and what became of the runs of the queries behind it.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub value: Datum,
    /// One for each query that is not nested in another, in the order of evaluation.
    pub breakdowns: Vec<Breakdown>,
}

/// How the runs of one query ended. Nothing here is renormalised.
#[derive(Clone, Debug)]
pub struct Breakdown {
    /// The call of the query.
    pub span: Span,
    /// The assertions that fail with positive probability, in the order of the source.
    pub failures: Vec<Failure>,
    pub discarded: BigRational,
    pub endless: BigRational,
    /// The probability of the runs that an enclosure has left out.
    pub cut_off: BigRational,
    /// Whether the query asks for an optimum.
    pub has_chooser: bool,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub span: Span,
    /// Empty for an assertion that has none.
    pub label: String,
    pub probability: BigRational,
}

/// One concrete run of a query's program, as the reference semantics replayed it.
#[derive(Clone, Debug)]
pub struct Witness {
    /// The call of the query.
    pub query: Span,
    pub steps: Vec<WitnessStep>,
    /// The state when the run ended.
    pub state: Datum,
    pub ending: WitnessEnding,
}

#[derive(Clone, Debug)]
pub enum WitnessStep {
    Draw {
        span: Span,
        value: Datum,
    },
    /// The entry that the chooser takes.
    Choice {
        span: Span,
        value: Datum,
    },
    /// The first call of a random function at this key.
    Answer {
        span: Span,
        key: Datum,
        value: Datum,
    },
}

#[derive(Clone, Debug)]
pub enum WitnessEnding {
    /// `compared` holds the two sides of the last comparison in the assertion.
    Failed { span: Span, label: String, compared: Option<(Datum, Datum)> },
    /// The run yields a value at which the query's event holds, or its post-expectation is not 0.
    Yielded(Datum),
}

/// How much work an evaluator has done.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub steps: u64,
    /// Branches taken, at draws and at tests of symbolic values.
    pub paths: u64,
    /// The most states held at one step of a program, or in one loop.
    pub states: u64,
    /// The most memory seen in use, in bytes.
    pub memory: u64,
    /// The places that fork, with their numbers of branches, most first.
    pub forks: Vec<(Span, u64)>,
    pub shortcuts: Vec<(super::tuning::Shortcut, u64)>,
    pub restarts: u64,
    /// The place at which the widest plan held most states, and how many.
    pub plan: Option<(Span, u64)>,
}

impl fmt::Display for Datum {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair =
            |out: &mut fmt::Formatter<'_>, left: &Datum, right: &dyn fmt::Display| write!(out, "({left}, {right})");
        let plain = |out: &mut fmt::Formatter<'_>, item: &Datum| item.fmt(out);
        deep(|| match self {
            Self::Bool(truth) => write!(out, "{truth}"),
            Self::Num(number) => write!(out, "{number}"),
            Self::Enclosure(enclosure) => write!(out, "{} to {}", enclosure.low, enclosure.high),
            Self::Field(element) => write!(out, "{element}"),
            Self::Str(text) => write_quoted(out, text),
            Self::Tuple(items) => write_list(out, "(", items, ")", plain),
            Self::List(items) => write_list(out, "[", items, "]", plain),
            Self::Map(entries) => write_list(out, "to_map([", entries, "])", |out, (key, value)| pair(out, key, value)),
            Self::Variant(name, arguments) if arguments.is_empty() => out.write_str(name),
            Self::Variant(name, arguments) => write_list(out, &format!("{name}("), arguments, ")", plain),
            Self::Struct(name, members) => {
                write_list(out, &format!("{name} {{ "), members, " }", |out, (name, value)| {
                    write!(out, "{name}: {value}")
                })
            }
            Self::Distribution(all) => {
                write_list(out, "categorical([", &all.outcomes, "])", |out, (value, mass)| pair(out, value, mass))?;
                let rest = [("failed", &all.failed), ("discarded", &all.discarded), ("endless", &all.endless)];
                let rest: Vec<_> = rest.iter().filter(|(_, mass)| mass.numer().bits() > 0).collect();
                match rest.is_empty() {
                    true => Ok(()),
                    false => write_list(out, " // and ", &rest, "", |out, (way, mass)| write!(out, "{way} {mass}")),
                }
            }
            Self::Opaque(what) => write!(out, "<{what}>"),
        })
    }
}

fn write_list<T>(
    out: &mut fmt::Formatter<'_>,
    open: &str,
    items: &[T],
    close: &str,
    write_item: impl Fn(&mut fmt::Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    out.write_str(open)?;
    for (position, item) in items.iter().enumerate() {
        out.write_str(if position == 0 { "" } else { ", " })?;
        write_item(out, item)?;
    }
    out.write_str(close)
}

fn write_quoted(out: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    out.write_str("\"")?;
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\t' => write!(out, "{}", character.escape_default())?,
            _ if character.is_control() => write!(out, "{}", character.escape_unicode())?,
            _ => write!(out, "{character}")?,
        }
    }
    out.write_str("\"")
}
