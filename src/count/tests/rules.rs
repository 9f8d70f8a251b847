//! Holds each rule by itself to brute force, so that no other rule can hide it, in fields of every kind.

use super::*;
use crate::count::rules::{Cases, RULES};

/// How often each rule is checked in each field.
const CHECKS: usize = 24;

fn symbols_of(counter: &Counter, facts: &[Fact]) -> Vec<Symbol> {
    let mut symbols = std::collections::BTreeSet::new();
    facts.iter().for_each(|fact| fact.for_each_symbol(&counter.ring, &mut |symbol| _ = symbols.insert(symbol)));
    symbols.into_iter().collect()
}

/// The weighted sum, with the symbols of `fixed` at their values.
pub fn total(counter: &Counter, cases: &Cases, fixed: &Model) -> Rational {
    let share = |(weight, facts): &(Rational, Vec<Fact>)| {
        let free: Vec<_> = symbols_of(counter, facts).into_iter().filter(|own| !fixed.contains_key(own)).collect();
        weight * &brute_force(counter, &free, facts, &mut fixed.clone(), 0)
    };
    cases.iter().map(share).sum()
}

/// A polynomial with most of the terms of up to this degree.
fn dense(counter: &Counter, symbols: &[Symbol], degree: usize, random: &mut Rng) -> Polynomial {
    let ring = &counter.ring;
    let constant = Polynomial::constant(ring.field.random(random));
    let Some((first, others)) = symbols.split_first().filter(|_| degree > 0) else { return constant };
    let multiples = ring.multiply(&ring.variable(*first), &dense(counter, symbols, degree - 1, random)).unwrap();
    ring.add(&multiples, &dense(counter, others, degree, random))
}

/// Facts of the shapes that the rules look for, which random terms seldom have.
fn shapely_facts(counter: &Counter, symbols: &[Symbol], random: &mut Rng) -> Vec<Fact> {
    let ring = &counter.ring;
    let (x, y) = (ring.variable(symbols[0]), ring.variable(symbols[1]));
    let times = |left: &Polynomial, right: &Polynomial| ring.multiply(left, right).unwrap();
    let curve = |random: &mut Rng| dense(counter, symbols, random.usize(1..=2), random);
    let in_x = |degree: usize, random: &mut Rng| dense(counter, &symbols[..1], degree, random);
    let mut facts = match random.u8(..11) {
        0 => vec![Fact::zero(dense(counter, symbols, random.usize(2..=3), random))],
        1 => vec![Test::Zero(times(&curve(random), &curve(random))).holding(random.bool())],
        2 => {
            let common = dense(counter, symbols, random.usize(0..=1), random);
            (0..2).map(|_| Fact::zero(times(&common, &curve(random)))).collect()
        }
        3 => {
            let (root, rest) = (in_x(random.usize(0..=2), random), in_x(random.usize(0..=4), random));
            let square = times(&times(&y, &y), &in_x(random.usize(0..=1), random));
            vec![Fact::zero(ring.subtract(&square, &times(&times(&root, &root), &rest)))]
        }
        4 => {
            let inverse = ring.subtract(&times(&y, &in_x(2, random)), &Polynomial::constant(Element::ONE));
            vec![Fact::zero(inverse), Test::Zero(curve(random)).holding(random.bool())]
        }
        5 => {
            let power = ring.power(&x, &Rational::integer(random.i64(2..12))).unwrap();
            let other = random.bool().then(|| Test::Zero(dense(counter, symbols, 4, random)).holding(random.bool()));
            other.into_iter().chain([Fact::zero(ring.add(&power, &in_x(0, random)))]).collect()
        }
        6 => (0..3).map(|_| Fact::nonzero(in_x(random.usize(1..=3), random))).collect(),
        7 => vec![Fact::zero(ring.add(&times(&x, &ring.add(&x, &y)), &times(&times(&y, &y), &in_x(0, random))))],
        8 => {
            let readings = [in_x(1, random), in_x(1, random)].map(Subject::Field);
            (0..3).map(|turn| Test::Within(readings[turn % 2].clone(), window(random)).holding(random.bool())).collect()
        }
        9 => {
            let exponent = ring.field.size() / ring.field.characteristic();
            let conjugate = ring.power(&dense(counter, symbols, 1, random), &exponent).unwrap();
            vec![Test::Zero(ring.add(&conjugate, &dense(counter, symbols, 1, random))).holding(random.bool())]
        }
        _ => vec![field_fact(counter, symbols, 2, random)],
    };
    facts.extend((random.u8(..3) == 0).then(|| field_fact(counter, symbols, 2, random)));
    facts
}

#[test]
fn each_rule_is_an_identity() {
    for order in [2, 3, 5, 7, 11, 23, 4, 8, 9, 25] {
        let (mut counter, random) = (new_counter(order), &mut seeded(order.into()));
        let symbols: Vec<_> = (0..3).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
        let range = declare(&mut counter, 3, Definition::Range(Rational::integer(13)));
        let mut checks = vec![0; RULES.len()];
        for _ in 0..1200 {
            let symbols = &symbols[..if order < 8 { random.usize(2..=3) } else { 2 }];
            let facts = match random.u8(..6) {
                0 => (0..2).map(|_| digits::digit_fact(&counter, &[symbols[0], range], random)).collect(),
                _ => shapely_facts(&counter, symbols, random),
            };
            let facts = conjunction(&counter.ring, facts).unwrap_or_default();
            if facts.is_empty() || facts.iter().any(|fact| matches!(fact.test, Test::All(_))) {
                continue;
            }
            for (rule, checks) in RULES.iter().zip(&mut checks).filter(|(_, checks)| **checks < CHECKS) {
                if counter.may_use(rule)
                    && let Some(cases) = (rule.apply)(&mut counter, &facts).unwrap()
                {
                    let expected = total(&counter, &vec![(Rational::ONE, facts.clone())], &Model::default());
                    let found = total(&counter, &cases, &Model::default());
                    assert_eq!(found, expected, "{} in GF({order}): {facts:?}", rule.name);
                    *checks += 1;
                }
            }
        }
        // In GF(2) and GF(3) the degrees that some rules are for do not exist.
        for (rule, checks) in RULES.iter().zip(checks).filter(|(rule, _)| order > 3 && counter.may_use(rule)) {
            assert!(checks > 0, "{} was never used in GF({order})", rule.name);
        }
    }
}

#[test]
fn the_rules_together_count_curves_and_their_unions() {
    for order in [4, 5, 8, 9, 13, 25] {
        let random = &mut seeded(order.into());
        for _ in 0..80 {
            let mut counter = new_counter(order);
            let symbols: Vec<_> = (0..2).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
            let facts = shapely_facts(&counter, &symbols, random);
            check(counter, &symbols, &facts);
        }
    }
}

#[test]
fn sparse_polynomials_of_high_degree() {
    for order in [769, 729, 512] {
        let random = &mut seeded(order.into());
        for _ in 0..25 {
            let mut counter = new_counter(order);
            let symbol = declare(&mut counter, 0, Definition::Draw);
            let (ring, stride) = (&counter.ring, *random.choice(&[73, 91, 96, 104, 128, 192]).unwrap());
            let power = |times: i64| ring.power(&ring.variable(symbol), &Rational::integer(times * stride)).unwrap();
            let binomial = |random: &mut Rng| {
                let value = ring.field.power(&ring.field.random(random), &Rational::integer(stride));
                ring.subtract(&power(random.i64(1..=2)), &Polynomial::constant(value))
            };
            let fact = |random: &mut Rng| {
                let low = dense(&counter, &[symbol], random.usize(0..=2), random);
                let other = if random.bool() { binomial(random) } else { ring.add(&power(random.i64(0..2)), &low) };
                Test::Zero(ring.multiply(&binomial(random), &other).unwrap()).holding(random.bool())
            };
            let facts: Vec<_> = (0..random.usize(1..=2)).map(|_| fact(random)).collect();
            let expected = brute_force(&counter, &[symbol], &facts, &mut Model::default(), 0);
            assert_eq!(counter.probability(facts.clone()).unwrap(), expected, "{facts:?}");
        }
    }
}

#[test]
fn projections_hold_at_every_value_of_the_shown_symbols() {
    let mut projected = 0;
    for order in [2, 3, 4, 5, 8, 9] {
        let random = &mut seeded(order.into());
        for _ in 0..if order < 8 { 120 } else { 20 } {
            let mut counter = new_counter(order);
            let count = if order < 8 { 4 } else { 3 };
            let symbols: Vec<_> = (0..count).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
            let equation = |random: &mut Rng| Test::Zero(polynomial(&counter, &symbols, 3, random));
            let facts: Vec<_> =
                (0..random.usize(1..=3)).map(|_| equation(random).holding(random.u8(..4) > 0)).collect();
            projected += usize::from(check_projection(&mut counter, facts, &symbols[..2]));
        }
    }
    assert!(projected > 300, "only {projected}");
}

/// Whether there is a projection to check.
pub fn check_projection(counter: &mut Counter, facts: Vec<Fact>, shown: &[Symbol]) -> bool {
    let Some(regions) = counter.project(facts.clone(), shown).unwrap() else { return false };
    assert!(regions.iter().flat_map(|(_, region)| symbols_of(counter, region)).all(|own| shown.contains(&own)));
    let mut points = vec![Model::default()];
    for symbol in shown {
        let values = 0..counter.size_of(*symbol).to_usize().unwrap();
        let with = |point: &Model, value: usize| point.clone().into_iter().chain([(*symbol, value.into())]).collect();
        points = points.iter().flat_map(|point| values.clone().map(move |value| with(point, value))).collect();
    }
    let whole = vec![(Rational::ONE, facts)];
    for point in points {
        assert_eq!(total(counter, &regions, &point), total(counter, &whole, &point), "{whole:?} at {point:?}");
    }
    true
}
