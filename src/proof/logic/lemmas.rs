//! What a case knows of the floors and powers that its symbols stand for.

use std::cmp::Ordering;

use super::case::{Case, Halt, Step};
use super::farkas::Fact;
use super::symbols::Kind;
use crate::markov::Formula;
use crate::number::Symbol;

/// A formula, and the least sign that it has: `Equal` for "at least 0", and `Greater` for "above 0".
type Lemma = (Formula, Ordering);

impl Case<'_> {
    /// Adds the lemmas of a floor or a power in the formula that is new to the case. Says whether there was one.
    pub(super) fn learn(&mut self, formula: &Formula) -> Step<bool> {
        let formulas = self.symbols.formulas;
        for symbol in formula.symbols() {
            let own = formulas.symbol(symbol);
            let lemmas = match self.symbols.kind(symbol) {
                Kind::Start | Kind::Variable | Kind::Unknown => continue,
                _ if self.learnt.contains(&symbol) => continue,
                Kind::Floor(inner) => {
                    let rest = formulas.subtract(&inner, &own)?;
                    vec![(formulas.subtract(&Formula::ONE, &rest)?, Ordering::Greater), (rest, Ordering::Equal)]
                }
                Kind::Power(base, exponent) => self.power_lemmas(symbol, &base, &exponent)?,
            };
            // The lemmas mention the symbol itself. If one halts, a half of this case starts on them again.
            let mut wiser = self.clone();
            wiser.learnt.push(symbol);
            for (lemma, least) in lemmas {
                let numerator = wiser.signed_numerator(&lemma)?;
                wiser.add(Fact::new(self.symbols, &numerator, least.is_gt())?)?;
            }
            *self = wiser;
            return Ok(true);
        }
        Ok(false)
    }

    fn power_lemmas(&mut self, symbol: Symbol, base: &Formula, exponent: &Formula) -> Step<Vec<Lemma>> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        if !self.is_positive(base)? {
            return Err(Halt::Undefined("a power of a number that is not positive".into()));
        }
        let power = formulas.symbol(symbol);
        let mut lemmas = vec![(power.clone(), Ordering::Greater)];
        if !symbols.is_whole_formula(exponent) {
            return Ok(lemmas);
        }
        let above_one = formulas.subtract(base, &Formula::ONE)?;
        if base.number().is_some() {
            // Bernoulli's inequality, which holds for every whole exponent.
            let chord = formulas.add(&Formula::ONE, &formulas.multiply(&above_one, exponent)?)?;
            lemmas.push((formulas.subtract(&power, &chord)?, Ordering::Equal));
        }
        let mut others = vec![(Formula::ONE, base.clone(), Formula::ZERO)];
        for other in &self.learnt {
            if let Kind::Power(base, exponent) = symbols.kind(*other) {
                others.push((formulas.symbol(*other), base, exponent));
            }
        }
        for (other, other_base, other_exponent) in others {
            let mut difference = formulas.subtract(&power, &other)?;
            let sign = if other_base == *base && symbols.is_whole_formula(&other_exponent) {
                // Whole exponents that differ do so by at least 1.
                let (ahead, growth) =
                    (self.sign(&formulas.subtract(exponent, &other_exponent)?)?, self.sign(&above_one)?);
                difference = match ahead {
                    Ordering::Greater => formulas.subtract(&power, &formulas.multiply(base, &other)?)?,
                    Ordering::Less => formulas.subtract(&formulas.multiply(base, &power)?, &other)?,
                    Ordering::Equal => difference,
                };
                ahead as i8 * growth as i8
            } else if other_exponent == *exponent {
                self.sign(&formulas.subtract(base, &other_base)?)? as i8 * self.sign(exponent)? as i8
            } else {
                continue;
            };
            if sign <= 0 {
                lemmas.push((formulas.negate(&difference)?, Ordering::Equal));
            }
            if sign >= 0 {
                lemmas.push((difference, Ordering::Equal));
            }
        }
        Ok(lemmas)
    }
}
