//! Counted numbers: polynomials in the counters of one step, as values that the engine computes with.
//!
//! Sums, products and whole powers stay polynomials. A comparison or a remainder has a result if the counters' classes
//! settle it. Otherwise the step is *blocked*: it ends in an error, and leaves behind what the solver has to refine.
//!
//! A coin with the chance `1 / (n + 1)` needs the value of `n`, and the solver would have to list those to see that they
//! have no end. So such a step goes on with a fair coin, and *owes* the value. Its weights are never used.

use std::cell::{RefCell, RefMut};

use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::fast::Stop;
use crate::engine::fast::symbolic::Solver;
use crate::engine::primitives::{self, division_by_zero};
use crate::engine::tuning::threshold::{COUNTED_EXPONENT, LISTED_BESIDE_COUNTERS};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive::{self, *};
use crate::markov::{Counters, Formula, Formulas, Obstacle, Refinement, Relation, Variable};
use crate::number::Rational;

/// The counted numbers of the step under way.
#[derive(Default)]
pub struct CountedNumbers {
    /// That of the query that counts.
    pub level: u32,
    pub counters: Counters,
    formulas: IndexSet<Formula>,
    /// The name of the first formula. No name is used in two steps, so that no cache takes one number for another.
    first: u32,
    /// The [nonces](super::nonces) that have been used up.
    pub spent: Vec<Value>,
    pub obstacle: Option<Obstacle>,
    /// The values that the step has needed, and gone on without. It then only tells where runs can go.
    pub owed: Vec<(Variable, Refinement)>,
}

impl CountedNumbers {
    pub fn at_level(level: u32) -> RefCell<Self> {
        RefCell::new(Self { level, ..Self::default() })
    }

    pub fn start_step(&mut self, counters: &Counters) {
        let first = self.first + self.formulas.len() as u32;
        *self = Self { level: self.level, counters: counters.clone(), first, ..Self::default() };
    }
}

pub fn is_counted(value: &Value) -> bool {
    matches!(value.kind(), Some(Kind::Counted(_)))
}

pub fn holds_counted(value: &Value) -> bool {
    value.any_open_part(&mut is_counted)
}

impl Solver {
    pub(super) fn counted(&self) -> RefMut<'_, CountedNumbers> {
        self.counted.as_ref().expect("only a process has counted numbers").borrow_mut()
    }

    pub(super) fn formulas(&self) -> Formulas<'_> {
        Formulas { watch: &self.context.watch }
    }

    pub(super) fn value_of(&self, formula: Formula) -> Value {
        if let Formula::Number(number) = formula {
            return number.into();
        }
        let mut counted = self.counted();
        let name = counted.first + counted.formulas.insert_full(formula).0 as u32;
        Value::node(Kind::Counted(name), [])
    }

    /// The formula of a number that is plain or counted.
    pub(super) fn known_formula(&self, value: &Value) -> Option<Formula> {
        match (value, value.kind()) {
            (Value::Num(number), _) => Some(number.clone().into()),
            (_, Some(Kind::Counted(name))) => {
                let counted = self.counted();
                counted.formulas.get_index(name.checked_sub(counted.first)? as usize).cloned()
            }
            _ => None,
        }
    }

    /// The formula of any `Num`. One that depends on a draw is made concrete.
    pub(super) fn formula_of(&self, value: &Value) -> Result<Formula, Stop> {
        match self.known_formula(value) {
            Some(formula) => Ok(formula),
            None => Ok(self.ground(value)?.number().clone().into()),
        }
    }

    /// Ends the step, for a reason that its process will find.
    pub(super) fn blocked(&self, obstacle: Obstacle) -> Stop {
        if let Obstacle::Error(error) = obstacle {
            return error.into();
        }
        self.counted().obstacle = Some(obstacle);
        Diagnostic::limit("this needs to know more about a counter").into()
    }

    /// Ends the step, and asks for the values of the counters inside this value.
    pub fn needs_value_of(&self, value: &Value) -> Stop {
        let mut symbols = Vec::new();
        value.any_open_part(&mut |part| {
            symbols.extend(self.known_formula(part).iter().flat_map(Formula::symbols));
            false
        });
        let obstacle = self.counted().counters.needs_values(symbols.into_iter());
        self.blocked(obstacle)
    }

    /// Lets the step go on, though it needs the values of the counters in this formula.
    fn owe(&self, formula: &Formula) {
        let mut counted = self.counted();
        if let Obstacle::Refine(wishes) = counted.counters.needs_value(formula) {
            counted.owed.extend(wishes);
        }
    }

    /// A query takes its arguments as fixed, and so cannot have a counter among them.
    pub fn refuse_counted(&self, arguments: &[Value]) -> Result<(), Stop> {
        match arguments.iter().find(|argument| self.counted.is_some() && holds_counted(argument)) {
            Some(argument) => Err(self.needs_value_of(argument)),
            None => Ok(()),
        }
    }

    /// How `left − right` stands to 0.
    fn stands(&self, left: &Value, right: &Value, relation: Relation) -> Result<bool, Stop> {
        let difference = self.formulas().subtract(&self.formula_of(left)?, &self.formula_of(right)?)?;
        // A denominator is not 0, so that the product has the sign of the quotient.
        let (formulas, parts) = (self.formulas(), self.formulas().parts(&difference));
        let product =
            formulas.multiply(&formulas.polynomial(parts.0.clone()), &formulas.polynomial(parts.1.clone()))?;
        let truth = self.counted().counters.decide(&product, relation);
        truth.map_err(|obstacle| self.blocked(obstacle))
    }

    /// Whether two numbers are equal, if one of them is counted.
    #[inline]
    pub fn counted_equality(&self, left: &Value, right: &Value) -> Result<Option<bool>, Stop> {
        (is_counted(left) || is_counted(right)).then(|| self.stands(left, right, Relation::Zero)).transpose()
    }

    fn counted_remainder(&self, dividend: &Value, divisor: &Rational) -> Result<Rational, Stop> {
        if divisor.is_zero() {
            return Err(division_by_zero().into());
        }
        let dividend = self.formula_of(dividend)?;
        let remainder = self.counted().counters.remainder(&dividend, divisor);
        remainder.map_err(|obstacle| self.blocked(obstacle))
    }

    /// The value of a primitive on a counted number. `None` if it has none, or only stores it, or needs its very value.
    #[inline]
    pub fn with_counted(&self, primitive: Primitive, arguments: &[Value], span: Span) -> Result<Option<Value>, Stop> {
        if self.counted.is_none() || !arguments.iter().any(is_counted) {
            return Ok(None);
        }
        if let Some(formula) = self.counted_arithmetic(primitive, arguments)? {
            return Ok(Some(self.value_of(formula)));
        }
        if let Some(truth) = self.counted_test(primitive, arguments)? {
            return Ok(Some(Value::Bool(truth)));
        }
        let mut plain = match (primitive, arguments) {
            (Tick, [amount]) if self.stands(amount, &Rational::ZERO.into(), Relation::NotNegative)? => {
                return Ok(Some(Value::node(Kind::Tick, [amount.clone()])));
            }
            (Tick, _) => return Err(Diagnostic::mistake("a cost cannot be negative, and this one can be").into()),
            (Bernoulli, [chance])
                if self.stands(chance, &Rational::ZERO.into(), Relation::Positive)?
                    && self.stands(&Rational::ONE.into(), chance, Relation::Positive)? =>
            {
                self.owe(&self.formula_of(chance)?);
                vec![Rational::integer(2).reciprocal().into()]
            }
            // These repeat, so that a remainder will do.
            (OfNat, [whole]) if *self.field.characteristic() <= LISTED_BESIDE_COUNTERS.into() => {
                vec![self.counted_remainder(whole, self.field.characteristic())?.into()]
            }
            (Power, [base @ Value::Num(unit), exponent]) if unit.pow(2).is_one() => {
                vec![base.clone(), self.counted_remainder(exponent, &Rational::integer(2))?.into()]
            }
            _ => return Ok(None),
        };
        Ok(Some(primitives::apply(&self.context, primitive, &mut plain, span)?))
    }

    fn counted_arithmetic(&self, primitive: Primitive, arguments: &[Value]) -> Result<Option<Formula>, Stop> {
        let formulas = self.formulas();
        let operand = |position: usize| self.formula_of(&arguments[position]);
        let constant = || Ok::<_, Stop>(self.ground(&arguments[1])?.number().clone());
        Ok(Some(match primitive {
            Add => formulas.add(&operand(0)?, &operand(1)?)?,
            Subtract => formulas.subtract(&operand(0)?, &operand(1)?)?,
            Multiply => formulas.multiply(&operand(0)?, &operand(1)?)?,
            Negate => formulas.negate(&operand(0)?)?,
            Divide if self.stands(&arguments[1], &Rational::ZERO.into(), Relation::Zero)? => {
                return Err(division_by_zero().into());
            }
            Divide => {
                let quotient = formulas.divide(&operand(0)?, &operand(1)?)?;
                if !quotient.is_polynomial() {
                    self.owe(&operand(1)?);
                }
                quotient
            }
            Remainder => self.counted_remainder(&arguments[0], &constant()?)?.into(),
            Quotient => {
                let divisor = constant()?;
                let multiple =
                    formulas.subtract(&operand(0)?, &self.counted_remainder(&arguments[0], &divisor)?.into())?;
                formulas.scale(&multiple, &divisor.reciprocal())?
            }
            Power if is_counted(&arguments[0]) => match constant()?.to_usize() {
                Some(exponent) if exponent <= COUNTED_EXPONENT => formulas.power(&operand(0)?, exponent as u32)?,
                Some(_) => {
                    let base = operand(0)?;
                    let obstacle = self.counted().counters.needs_value_for_power(&base, COUNTED_EXPONENT);
                    return Err(self.blocked(obstacle));
                }
                _ => return Ok(None),
            },
            Power => match operand(0)? {
                Formula::Number(unit) if unit.pow(2).is_one() => return Ok(None),
                base => {
                    let exponent = operand(1)?;
                    let power = self.counted().counters.power(formulas, &base, &exponent);
                    power.map_err(|obstacle| self.blocked(obstacle))?
                }
            },
            _ => return Ok(None),
        }))
    }

    fn counted_test(&self, primitive: Primitive, arguments: &[Value]) -> Result<Option<bool>, Stop> {
        Ok(Some(match (primitive, arguments) {
            (Equal, [left, right]) => self.stands(left, right, Relation::Zero)?,
            (NotEqual, [left, right]) => !self.stands(left, right, Relation::Zero)?,
            (Greater, [left, right]) | (Less, [right, left]) => self.stands(left, right, Relation::Positive)?,
            (GreaterOrEqual, [left, right]) | (LessOrEqual, [right, left]) => {
                self.stands(left, right, Relation::NotNegative)?
            }
            (Contains, [list, sought]) => match (list.kind(), list.items()) {
                (Some(Kind::Range), [start, end]) => {
                    self.stands(sought, start, Relation::NotNegative)?
                        && self.stands(end, sought, Relation::Positive)?
                        && self.counted_remainder(sought, &Rational::ONE)?.is_zero()
                }
                (_, entries) => {
                    let is_found = |found, entry| Ok::<_, Stop>(found || self.stands(entry, sought, Relation::Zero)?);
                    entries.iter().try_fold(false, is_found)?
                }
            },
            _ => return Ok(None),
        }))
    }
}
