//! Holds remainders and quotients of draws to brute force.

use super::rules::check_projection;
use super::*;

/// A subject after some random steps, each of which is checked against plain arithmetic.
pub fn quantity(counter: &Counter, symbols: &[Symbol], random: &mut Rng) -> Quantity {
    let mut subject = counter.subject(*random.choice(symbols).unwrap());
    if let (Subject::Field(own), 0) = (&mut subject, random.u8(..4)) {
        *own = counter.ring.add(own, &Polynomial::constant(counter.ring.field.random(random)));
    }
    let size = counter.size(&subject).clone();
    let mut quantity = Quantity::new(subject, Rational::ZERO);
    for _ in 0..random.usize(0..=3) {
        let by = Rational::integer(*random.choice(&[1, 2, 2, 2, 3, 4, 4, 6, 8]).unwrap());
        let (next, operation): (_, fn(&Rational, &Rational) -> Rational) = match random.u8(..8) {
            0 => (Some(quantity.plus(&by)), |left, right| left + right),
            1 => (Some(quantity.plus(&-&by)), |left, right| left - right),
            2 => (quantity.remainder(&-&by, &size), |left, right| left.remainder(&-right)),
            3..=5 => (quantity.remainder(&by, &size), Rational::remainder),
            _ => (quantity.quotient(&by, &size), Rational::quotient),
        };
        let Some(next) = next else { continue };
        for value in (0..size.to_usize().unwrap()).map(Rational::from) {
            assert_eq!(next.at(&value), operation(&quantity.at(&value), &by), "{quantity:?} and {by} gave {next:?}");
            assert!(next.at(&value) >= next.offset && next.at(&value) < &next.offset + &next.count(&size));
        }
        quantity = next;
    }
    quantity
}

pub fn digit_fact(counter: &Counter, symbols: &[Symbol], random: &mut Rng) -> Fact {
    let [left, right] = [(); 2].map(|()| quantity(counter, symbols, random));
    let low = Rational::integer(random.i64(-1..4));
    let fact = match random.u8(..8) {
        0 | 1 => left.within(&low, &(&low + &Rational::integer(random.i64(0..12)))),
        2 | 3 => Comparison::at_most(left, right),
        _ => Comparison::equal(left, right),
    };
    if random.u8(..3) == 0 { fact.negated() } else { fact }
}

fn draws(counter: &mut Counter, count: u32, largest: i64, random: &mut Rng) -> Vec<Symbol> {
    let definition = |random: &mut Rng| match random.u8(..3) {
        0 => Definition::Draw,
        _ => Definition::Range(Rational::integer(random.i64(1..=largest))),
    };
    (0..count).map(|index| declare(counter, index, definition(random))).collect()
}

#[test]
fn compared_digits() {
    let random = &mut seeded(1);
    for order in [2, 4, 7, 9, 13, 25].repeat(250) {
        let mut counter = new_counter(order);
        let count = random.u32(1..=3);
        let symbols = draws(&mut counter, count, [150, 25, 7][count as usize - 1], random);
        let facts: Vec<_> = (0..random.usize(1..=3)).map(|_| digit_fact(&counter, &symbols, random)).collect();
        if order < 13 || count < 3 {
            check(counter, &symbols, &facts);
        }
    }
}

#[test]
fn projections_onto_digits() {
    let (random, mut projected) = (&mut seeded(1), 0);
    for order in [5, 9, 13].repeat(100) {
        let mut counter = new_counter(order);
        let hidden = draws(&mut counter, 1, 40, random);
        let size = Definition::Range(Rational::integer(4));
        let shown: Vec<_> = (0..2).map(|index| counter.symbol(Origin::coordinate(index), size.clone())).collect();
        let coordinate = |symbol: &Symbol| Quantity::new(Subject::Range(*symbol), Rational::ZERO);
        let mut facts: Vec<_> =
            shown.iter().map(|own| Comparison::equal(coordinate(own), quantity(&counter, &hidden, random))).collect();
        facts.extend(random.bool().then(|| digit_fact(&counter, &hidden, random)));
        projected += usize::from(check_projection(&mut counter, facts, &shown));
    }
    assert!(projected > 150, "only {projected}");
}

#[test]
fn digits_far_apart_need_no_enumeration() {
    let mut counter = new_counter(2);
    let (byte, size) = (Rational::integer(256), Rational::integer(2).pow(100));
    let whole =
        Quantity::new(Subject::Range(declare(&mut counter, 0, Definition::Range(size.clone()))), Rational::ZERO);
    let digit = |place: u32| whole.quotient(&byte.pow(place), &size).unwrap().remainder(&byte, &size).unwrap();
    let facts = [0, 5, 11].map(|place| digit(place).within(&Rational::ONE, &Rational::ONE));
    assert_eq!(counter.probability(facts).unwrap(), byte.pow(3).reciprocal());
}
