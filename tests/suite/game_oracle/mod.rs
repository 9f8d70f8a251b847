//! Games held to a naive oracle. Both engines run games on one stepper and one solver, so that their agreement says nothing
//! of those. Here a game is a Rust value: it is printed for Prex, and solved from the definitions with none of Prex's code.

mod loops;
mod secrets;

use num_rational::Ratio;
use prex::{Engine, Model, Options};

type Number = Ratio<i128>;

/// Asserts that both engines give each query its value, where `None` is an infinite cost.
fn assert_values(seed: u64, source: &str, queries: &[(String, Option<Number>)]) {
    for engine in [Engine::Fast, Engine::Reference] {
        let mut options = Options::default();
        options.engine = engine;
        let model = Model::from_text(source, &options).unwrap_or_else(|error| panic!("{error}"));
        for (query, expected) in queries {
            let expected = expected.map_or("the expected cost is infinite".to_owned(), |value| value.to_string());
            let found =
                model.eval(query).map_or_else(|error| error.message().to_owned(), |answer| answer.value.to_string());
            assert_eq!(found, expected, "seed {seed}: {query} on the {engine:?} engine, in\n{source}");
        }
    }
}

fn best(aim: &str, values: impl Iterator<Item = Number>) -> Option<Number> {
    if aim == "max" { values.max() } else { values.min() }
}
