//! Compares distributions over lists of field elements without listing their values.
//!
//! Set each polynomial of a list equal to a *coordinate*, and solve for the draws. If that leaves only facts about the
//! coordinates, the list is uniform on the points where those hold. A signed sum of such densities is constant on each
//! region that the facts cut out, and the counter gives the regions' sizes.

use super::{Count, Counter, Definition, Fact, Origin, Test};
use crate::number::{Polynomial, Rational, Symbol};

/// A multiple of the uniform distribution on all points, on those where `region` holds.
pub struct Density {
    pub height: Rational,
    region: Fact,
}

impl Counter {
    /// How the values are distributed given the facts, if that is plain to see.
    pub fn density(&mut self, values: &[Polynomial], facts: Vec<Fact>) -> Option<Density> {
        let coordinate = |index| self.symbol(Origin::apart(index), Definition::Draw);
        let coordinates: Vec<Symbol> = (0..values.len() as u32).map(coordinate).collect();
        let ring = &self.ring;
        let equations =
            values.iter().zip(&coordinates).map(|(value, at)| Fact::zero(ring.subtract(value, &ring.variable(*at))));
        let equations: Vec<Fact> = equations.collect();
        let facts = self.related(&facts, &Test::All(equations.as_slice().into()).holding(true));
        let mut left = [equations, facts.clone()].concat();
        if facts.iter().any(Fact::is_blurred) || !self.are_independent(&left).ok()? {
            return None;
        }

        let mut solved = 0;
        while let Some(rest) = self.eliminate(&left, |symbol| !coordinates.contains(&symbol)) {
            (left, solved) = (rest, solved + 1);
        }
        let mentions = |fact: &Fact, coordinate: bool| {
            let mut found = false;
            fact.for_each_symbol(&self.ring, &mut |symbol| found |= coordinates.contains(&symbol) == coordinate);
            found
        };
        let (region, hidden): (Vec<Fact>, Vec<Fact>) = left.into_iter().partition(|fact| mentions(fact, true));
        if region.iter().any(|fact| mentions(fact, false)) {
            return None;
        }
        let chance = &(&self.probability(hidden).ok()? * &self.coincidences(solved)) / &self.probability(facts).ok()?;
        Some(Density {
            height: &chance / &self.coincidences(values.len() as u32),
            region: Test::All(region.into()).holding(true),
        })
    }

    /// The mass of the positive part of a sum of densities.
    pub fn positive_mass(&mut self, densities: &[Density]) -> Count {
        // Each has the facts that cut it out, its share of all points, and the sum's height there.
        let mut regions = vec![(Vec::new(), Rational::ONE, Rational::ZERO)];
        for Density { height, region } in densities {
            for (facts, share, sum) in std::mem::take(&mut regions) {
                let with = |fact: Fact| facts.iter().cloned().chain([fact]).collect::<Vec<_>>();
                let inside = self.probability(with(region.clone()))?;
                let outside = &share - &inside;
                regions.extend([
                    (with(region.clone()), inside, &sum + height),
                    (with(region.clone().negated()), outside, sum),
                ]);
            }
            regions.retain(|(_, share, _)| !share.is_zero());
            self.watch.allow_states(regions.len())?;
        }
        Ok(regions.iter().filter(|(.., sum)| !sum.is_negative()).map(|(_, share, sum)| share * sum).sum())
    }
}
