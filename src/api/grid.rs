//! The points of a sweep: what each `--over` stands for, and the options at each point.

use num_rational::BigRational;

use super::model::load;
use super::{Error, ItemKind, Model, Options, field};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::exceeded;
use crate::engine::Datum;
use crate::front::syntax::token::tokens;

/// A param or the field, and the values that it takes in a [`Sweep`](crate::Sweep).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The param's name, or `field`.
    pub name: String,
    /// Whether it is the field, rather than a param of that name.
    pub is_field: bool,
    /// In the order in which they were given.
    pub values: Vec<Coordinate>,
}

/// One value on an [`Axis`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Coordinate {
    /// As the user would write it.
    pub text: String,
    /// Its value, if that is a number.
    pub number: Option<BigRational>,
}

/// Every combination of the axes' values, with the last axis changing fastest.
#[derive(Debug)]
pub struct Grid {
    pub axes: Vec<Axis>,
    pub size: usize,
}

impl Grid {
    pub fn new(overs: &[(String, String)], model: &Model) -> Result<Self, Error> {
        if overs.is_empty() {
            return Err(Error::mistake("a sweep needs a param or the field to go over"));
        }
        let options = &model.options;
        let has_field_param = model.items().iter().any(|item| item.kind == ItemKind::Param && item.name == "field");
        let mut axes: Vec<Axis> = Vec::new();
        for (name, text) in overs {
            let is_field = name == "field" && !has_field_param;
            if axes.iter().any(|axis| axis.name == *name) {
                return Err(Diagnostic::mistake(format!("`--over {name}` is given twice")).into());
            }
            let values = Reader { model, is_field }.values(text)?;
            if values.is_empty() {
                let what = if is_field { "primes" } else { "values" };
                return Err(Diagnostic::mistake(format!("`--over {name}={text}` has no {what}")).into());
            }
            axes.push(Axis { name: name.clone(), is_field, values });
        }
        let most = options.limits.length;
        let size = axes.iter().try_fold(1_usize, |size, axis| size.checked_mul(axis.values.len()));
        let size = size
            .filter(|size| *size <= most)
            .ok_or_else(|| exceeded("the sweep has too many points", "length", most))?;
        let grid = Self { axes, size };
        // A misspelt name is a mistake in the call, rather than one at each point.
        load(&model.source, &grid.options(&grid.positions(0), options.clone()))?;
        Ok(grid)
    }

    /// For each axis, the position of its value at a point.
    pub fn positions(&self, mut point: usize) -> Vec<usize> {
        let mut positions = vec![0; self.axes.len()];
        for (position, axis) in positions.iter_mut().zip(&self.axes).rev() {
            (point, *position) = (point / axis.values.len(), point % axis.values.len());
        }
        positions
    }

    pub fn options(&self, positions: &[usize], base: Options) -> Options {
        self.axes.iter().zip(positions).fold(base, |options, (axis, &position)| match &axis.values[position] {
            Coordinate { number: Some(prime), .. } if axis.is_field => options.field(prime.numer().magnitude().clone()),
            Coordinate { text, .. } => options.set(&axis.name, text),
        })
    }
}

struct Reader<'a> {
    model: &'a Model,
    is_field: bool,
}

impl Reader<'_> {
    /// Reads expressions and ranges with commas between, or one list in brackets.
    fn values(&self, text: &str) -> Result<Vec<Coordinate>, Error> {
        let pieces = pieces(text);
        let mut values = Vec::new();
        for &(piece, is_range) in &pieces {
            if is_range || pieces.len() == 1 && piece.starts_with('[') && piece.ends_with(']') {
                let entries = self.entries(piece)?.into_iter();
                values.extend(entries.filter(|entry| !self.is_field || is_prime(entry)));
            } else if self.is_field {
                let size = num_bigint::BigInt::from(field::size(piece, &self.model.options.limits)?);
                values.push(Coordinate { text: piece.to_owned(), number: Some(size.into()) });
            } else {
                // Its value only places it in a plot. If it has none, its points will say why.
                let number = match self.evaluate(piece) {
                    Ok(Datum::Num(number)) => Some(number),
                    _ => None,
                };
                values.push(Coordinate { text: piece.to_owned(), number });
            }
        }
        Ok(values)
    }

    fn entries(&self, list: &str) -> Result<Vec<Coordinate>, Error> {
        let entries = match &mut self.evaluate(list)? {
            Datum::List(entries) if !entries.iter().any(|entry| matches!(entry, Datum::Opaque(_))) => {
                std::mem::take(entries)
            }
            _ => {
                let problem = Diagnostic::mistake(format!("`{list}` is not a list of values that can be written down"));
                return Err(problem.hint("name the values one by one with no brackets, as in `a,b,c`").into());
            }
        };
        let coordinate = |entry: &Datum| Coordinate {
            text: entry.to_string(),
            number: if let Datum::Num(number) = entry { Some(number.clone()) } else { None },
        };
        Ok(entries.iter().map(coordinate).collect())
    }

    fn evaluate(&self, expression: &str) -> Result<Datum, Error> {
        Ok(self.model.eval_prex(expression)?.value)
    }
}

fn is_prime(value: &Coordinate) -> bool {
    let whole = value.number.as_ref().filter(|number| number.is_integer());
    let natural = whole.and_then(|number| number.numer().to_biguint());
    natural.is_some_and(|natural| crate::number::is_prime(&natural))
}

/// Splits at the commas outside brackets, strings and a lambda's parameters, and says which pieces are ranges.
fn pieces(text: &str) -> Vec<(&str, bool)> {
    let mut pieces = Vec::new();
    let (mut start, mut depth, mut is_range, mut in_parameters) = (0, 0, false, false);
    for token in tokens(text, 0) {
        depth += i64::from(token.opens()) - i64::from(token.closes());
        match token.text {
            _ if depth > 0 => {}
            "|" => in_parameters = !in_parameters,
            ".." | "..=" => is_range = true,
            "," if !in_parameters => {
                pieces.push((text[start..token.start].trim(), is_range));
                (start, is_range) = (token.end(), false);
            }
            _ => {}
        }
    }
    pieces.push((text[start..].trim(), is_range));
    pieces.retain(|(piece, _)| !piece.is_empty());
    pieces
}
