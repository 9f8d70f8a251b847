//! Holds the counter to brute force, on random facts over tiny fields and ranges.

mod digits;
mod enclose;
mod rules;

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::base::limits::Limits;
use crate::number::{Field, prime_power};

/// The same numbers on every machine, unless `PROPTEST_RNG_SEED` asks for others.
fn seeded(stream: u64) -> Rng {
    Rng::with_seed((first_seed() << 32) + stream)
}

fn first_seed() -> u64 {
    if let RngSeed::Fixed(seed) = ProptestConfig::default().rng_seed { seed } else { 0 }
}

fn new_counter(order: u32) -> Counter {
    let watch = Watch::new(Limits { steps: 1 << 26, ..Limits::default() }, Default::default(), Default::default());
    let (prime, degree) = prime_power(&order.into()).unwrap();
    Counter::new(Ring::new(Field::standard(&prime, degree, &watch).unwrap()), Rc::new(watch))
}

fn declare(counter: &mut Counter, index: u32, definition: Definition) -> Symbol {
    counter.symbol(Origin { level: 0, index }, definition)
}

/// Draws the symbols in order, filling in the random functions as they are asked.
fn brute_force(counter: &Counter, symbols: &[Symbol], facts: &[Fact], model: &mut Model, done: usize) -> Rational {
    let Some(&symbol) = symbols.get(done) else {
        return Rational::integer(facts.iter().all(|fact| counter.holds(fact, model)).into());
    };
    let key = |symbol: Symbol| {
        let (group, key) = counter.symbols.answer(symbol)?;
        Some((group, key.iter().map(|part| counter.value_in(part, model)).collect::<Vec<_>>()))
    };
    let values: Vec<Rational> =
        match symbols[..done].iter().find(|other| key(symbol).is_some() && key(**other) == key(symbol)) {
            Some(other) => vec![model[other].clone()],
            None => (0..counter.size_of(symbol).to_usize().unwrap()).map(Rational::from).collect(),
        };
    let count = Rational::from(values.len());
    let each = values.into_iter().map(|value| {
        model.insert(symbol, value);
        brute_force(counter, symbols, facts, model, done + 1)
    });
    &each.sum::<Rational>() / &count
}

fn polynomial(counter: &Counter, symbols: &[Symbol], degree: usize, random: &mut Rng) -> Polynomial {
    let ring = &counter.ring;
    let homogeneous = random.u8(..4) == 0;
    let terms = (0..random.usize(1..=4)).map(|_| {
        let coefficient = Polynomial::constant(ring.field.random(random));
        let factors = if symbols.is_empty() {
            0
        } else if homogeneous {
            degree
        } else {
            random.usize(0..=degree)
        };
        let mut symbol = random.choice(symbols);
        (0..factors).fold(coefficient, |term, _| {
            symbol = if random.bool() { symbol } else { random.choice(symbols) };
            ring.multiply(&term, &ring.variable(*symbol.unwrap())).unwrap()
        })
    });
    Polynomial::sum(&ring.field, &terms.collect::<Vec<_>>())
}

fn window(random: &mut Rng) -> Rc<Window> {
    let low = random.i64(-1..4);
    Rc::new(Window {
        modulus: (random.u8(..3) == 0).then(|| Rational::integer(random.i64(1..6))),
        shift: Rational::integer(random.i64(-2..3)),
        low: Rational::integer(low),
        high: Rational::integer(low + random.i64(-1..6)),
    })
}

fn field_fact(counter: &Counter, symbols: &[Symbol], degree: usize, random: &mut Rng) -> Fact {
    let variable = |random: &mut Rng| counter.ring.variable(*random.choice(symbols).unwrap());
    match random.u8(..13) {
        10 => Test::Ordered(polynomial(counter, symbols, degree, random), variable(random), Rational::ZERO)
            .holding(random.bool()),
        11 | 12 => Test::Ordered(variable(random), variable(random), Rational::integer(random.i64(-2..2)))
            .holding(random.bool()),
        0 => Test::All((0..2).map(|_| field_fact(counter, symbols, degree, random)).collect()).holding(false),
        1 => Test::Within(Subject::Field(polynomial(counter, symbols, degree, random)), window(random))
            .holding(random.bool()),
        2 => Test::Within(Subject::Field(variable(random)), window(random)).holding(random.bool()),
        3 | 4 => Fact::nonzero(counter.ring.subtract(&variable(random), &variable(random))),
        _ => Test::Zero(polynomial(counter, symbols, degree, random)).holding(random.bool()),
    }
}

fn range_fact(symbols: &[Symbol], random: &mut Rng) -> Fact {
    let [left, right] = [(); 2].map(|_| *random.choice(symbols).unwrap());
    let pair = Pair { left, right, offset: Rational::integer(random.i64(-2..3) * random.i64(0..2)) };
    match random.u8(..10) {
        0 => Test::All((0..2).map(|_| range_fact(symbols, random)).collect()).holding(false),
        1 | 2 => Test::Within(Subject::Range(left), window(random)).holding(random.bool()),
        3..=6 => Test::Same(pair).holding(random.u8(..4) == 0),
        _ => Test::AtMost(pair).holding(random.bool()),
    }
}

fn check(mut counter: Counter, symbols: &[Symbol], facts: &[Fact]) {
    let expected = brute_force(&counter, symbols, facts, &mut Model::default(), 0);
    assert_eq!(counter.probability(facts.to_vec()).unwrap(), expected, "{facts:?}");
    if !expected.is_zero() {
        let model = counter.model(facts, &[]).unwrap().expect("possible facts have a model");
        assert!(facts.iter().all(|fact| counter.holds(fact, &model)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(first_seed() + 1), failure_persistence: None, cases: 3000.max(ProptestConfig::default().cases), ..Default::default() })]

    #[test]
    fn polynomial_facts(seed: u64, order in prop::sample::select(vec![2, 3, 4, 5, 7, 8, 9]), degree in 1..5usize, count in 1..6) {
        let (mut counter, random) = (new_counter(order), &mut Rng::with_seed(seed));
        let symbols: Vec<_> = (0..random.u32(1..=3)).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
        let facts: Vec<_> = (0..count).map(|_| field_fact(&counter, &symbols, degree, random)).collect();
        check(counter, &symbols, &facts);
    }

    #[test]
    fn quadrics(seed: u64, prime in prop::sample::select(vec![3, 5, 7]), rank in 1..5u32) {
        let (mut counter, random) = (new_counter(prime), &mut Rng::with_seed(seed));
        let symbols: Vec<_> = (0..rank.min(if prime == 3 { 4 } else { 3 })).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
        let ring = &counter.ring;
        let squares = symbols.iter().map(|symbol| ring.power(&ring.variable(*symbol), &Rational::integer(2)).unwrap());
        let equation = squares.fold(polynomial(&counter, &symbols, 2, random), |sum, square| ring.add(&sum, &square));
        check(counter, &symbols, &[Fact::zero(equation)]);
    }

    #[test]
    fn range_facts(seed: u64, count in 1..7) {
        let (mut counter, random) = (new_counter(2), &mut Rng::with_seed(seed));
        let size = |random: &mut Rng| Rational::integer(if random.u8(..4) == 0 { random.i64(1..8) } else { 5 });
        let symbols: Vec<_> = (0..random.u32(1..=4)).map(|index| declare(&mut counter, index, Definition::Range(size(random)))).collect();
        let facts: Vec<_> = (0..count).map(|_| range_fact(&symbols, random)).collect();
        check(counter, &symbols, &facts);
    }

    #[test]
    fn facts_about_random_functions(seed: u64, order in 2..5u32, count in 1..4) {
        let (mut counter, random) = (new_counter(order), &mut Rng::with_seed(seed));
        let mut symbols = Vec::new();
        for index in 0..random.u32(2..=if order == 4 { 5 } else { 7 }) {
            let group = random.u32(0..4);
            let key = (0..1 + group % 2).map(|_| polynomial(&counter, &symbols, random.usize(1..=2), random)).collect();
            let symbol = match group {
                3 => declare(&mut counter, index + 1, Definition::Draw),
                _ => declare(&mut counter, 0, Definition::Answer(group, key)),
            };
            symbols.extend((!symbols.contains(&symbol)).then_some(symbol));
        }
        let tested = &symbols[random.usize(..symbols.len())..];
        let facts: Vec<_> = (0..count).map(|_| field_fact(&counter, tested, 2, random)).collect();
        check(counter, &symbols, &facts);
    }
}
