//! The laws of the monad, the wp rules, and the fixed-point equation of loops, on generated programs.

use prex::{Datum, Engine};
use proptest::prelude::*;

use crate::engines::{evaluate, seeded, small_prime};
use crate::generator::{Generator, STATE, Type};

/// Gives every ending a different worth, near enough, so that equal wps mean equal distributions.
const POST: &str = "|o: Option<(Field, (Num, Field))>| match o { Some((x, (n, f))) => 3 ^ to_nat(x) + 5 * n * to_nat(x + f) + n, None => -7 }";

/// Checks the claim on both engines, with `m`, `k`, `l`, `q`, `s`, `b` and `x` bound to random things.
fn holds(seed: u64, prime: u32, claim: &str) -> Result<(), TestCaseError> {
    let generator = &mut Generator::new(seed);
    let first = generator.with_fuel(2).block(Type::Field, 1, 3);
    let [second, third] =
        [2, 1].map(|fuel| generator.with_fuel(fuel).given("x", Type::Field, |it| it.block(Type::Field, 1, 3)));
    let (truth, value) = (seed.is_multiple_of(2), seed % 5);
    is_true(
        prime,
        &format!(
            "{{ let m = {first}; let k = |x: Field| {second}; let l = |x: Field| {third}; let q = {POST};
                let s = {STATE}; let b = {truth}; let x = of_nat({value}); {claim} }}"
        ),
    )
}

fn is_true(prime: u32, expression: &str) -> Result<(), TestCaseError> {
    for engine in [Engine::Reference, Engine::Fast] {
        let value = evaluate(engine, prime, expression, false)?.map(|answer| answer.value);
        prop_assert_eq!(value, Some(Datum::Bool(true)), "{:?} modulo {}: {}", engine, prime, expression);
    }
    Ok(())
}

/// Checks a claim about a generated loop `whole(x)`, which has the parts `goes_on` and `body`.
fn loop_obeys(seed: u64, prime: u32, claim: &str) -> Result<(), TestCaseError> {
    let (initial, condition, body) = Generator::new(seed).endless().with_fuel(2).loop_parts(Type::Field, "x");
    is_true(
        prime,
        &format!(
            "{{ let goes_on = |x: Field| {condition}; let body = |x: Field| {body}; let s = {STATE}; let q = {POST};
                let whole = |start: Field| loop x = start while goes_on(x) {{ body(x) }}; let x = {initial}; {claim} }}"
        ),
    )
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn monad_laws(seed: u64, prime in small_prime()) {
        holds(seed, prime, "wp(bind(return x, k), q, s) == wp(k(x), q, s)
            && wp(bind(m, |y| return y), q, s) == wp(m, q, s)
            && wp(bind(bind(m, k), l), q, s) == wp(bind(m, |y| bind(k(y), l)), q, s)")?;
    }

    #[test]
    fn wp_bind(seed: u64, prime in small_prime()) {
        holds(seed, prime, "wp(bind(m, k), q, s) == wp(m, |o| match o { Some((y, t)) => wp(k(y), q, t), None => q(None) }, s)")?;
    }

    #[test]
    fn wp_of_the_basic_programs(seed: u64, prime in small_prime()) {
        holds(seed, prime, "let t = (2, x); let done = |o| match o { Some((_, u)) => q(Some((x, u))), None => q(None) };
            wp(return x, q, s) == q(Some((x, s)))
            && wp(fail \"no\", q, s) == q(None)
            && wp(assert b, done, s) == ind(b) * done(Some(((), s))) + ind(!b) * done(None)
            && wp(get(), |o| ind(o == Some((t, t))), t) == 1
            && wp(put(t), done, s) == done(Some(((), t)))
            && wp(modify(|(n, f)| (n + 1, f * x)), done, s) == done(Some(((), (2, 2 * x))))
            && wp(sample categorical([(x, 1/4), (x * x + 1, 3/4)]), q, s) == q(Some((x, s))) / 4 + 3/4 * q(Some((x * x + 1, s)))")?;
    }

    #[test]
    fn the_derived_queries_are_wps(seed: u64, prime in small_prime()) {
        holds(seed, prime, "wp_error(m, s) == wp(m, |o| ind(o == None), s)
            && wp_event(m, |o| q(o) > 4, s) == wp(m, |o| ind(q(o) > 4), s)
            && wp_success(m, |y, t| q(Some((y, t))), s) + wp_error(m, s) * q(None) == wp(m, q, s)
            && wp(m, q, s) == sum([chance * q(o) for (o, chance) in outcomes(execute(m, s))])")?;
    }

    #[test]
    fn mass_adds_up_to_one(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed).endless();
        let expression = format!("execute({}, {STATE})", generator.with_fuel(4).block(Type::Num, 2, 5));
        for engine in [Engine::Reference, Engine::Fast] {
            let Some(Datum::Distribution(all)) = evaluate(engine, prime, &expression, false)?.map(|answer| answer.value) else {
                panic!("no distribution from {expression}")
            };
            let total = all.outcomes.iter().fold(&all.failed + &all.discarded + &all.endless, |total, (_, mass)| total + mass);
            prop_assert_eq!(total.to_string(), "1", "{}", expression);
        }
    }

    #[test]
    fn a_random_function_is_a_table_in_the_state(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed);
        let mut key = |names: &[&str]| {
            let name = names[seed as usize % names.len()];
            generator.with_fuel(0).given("a", Type::Field, |it| it.given(name, Type::Field, |it| it.expression(Type::Field, 2)))
        };
        let (second, third, fourth) = (key(&["a"]), key(&["b"]), key(&["b", "c"]));
        let asking = |ask: &str| format!("a <- {ask}(A(0)); b <- {ask}(A({second})); c <- {ask}(B({third}, a)); d <- {ask}(B({fourth}, c)); e <- {ask}(A(d)); return (b, d + e)");
        is_true(prime, &format!(
            "{{ let by_table = |key: Key| {{ table <- get(); match lookup(table, key) {{
                    Some(known) => return known,
                    None => {{ fresh <- sample uniform_field(); put(insert(table, key, fresh)); return fresh }} }} }};
                distance({{ h <- sample random_function(uniform_field()); let by_call = |key: Key| return h(key); {} }},
                         {{ (result, _) <- with_state(empty_map(), {{ {} }}); return result }}) == 0 }}",
            asking("by_call"), asking("by_table"),
        ))?;
    }

    #[test]
    fn a_loop_solves_its_fixed_point_equation(seed: u64, prime in small_prime()) {
        loop_obeys(seed, prime, "let unrolled = if goes_on(x) { bind(body(x), whole) } else { return x };
            wp(whole(x), q, s) == wp(unrolled, q, s) && wlp(whole(x), q, s) == wlp(unrolled, q, s)")?;
    }

    /// Runs still in the loop after some turns are worth 0 in the lower bound and 1 in the upper, as in `wp` and `wlp`.
    #[test]
    fn unrollings_close_in_on_a_loop(seed: u64, prime in small_prime()) {
        loop_obeys(seed, prime, "let event = |o| ind(q(o) < 4);
            let after = |n| fold y = x for _ in 0..n { if goes_on(y) { body(y) } else { return y } };
            let worth = |pending| |o| match o { Some((y, _)) => if goes_on(y) { pending } else { event(o) }, None => event(o) };
            let (lower, upper) = (|n| wp(after(n), worth(0), s), |n| wlp(after(n), worth(1), s));
            let (least, greatest) = (wp(whole(x), event, s), wlp(whole(x), event, s));
            all([0, 1, 3, 20], |n| lower(n) <= least && least <= greatest && greatest <= upper(n))
                && (least == 0) == (lower(20) == 0)")?;
    }
}
