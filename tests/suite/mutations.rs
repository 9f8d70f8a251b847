//! Damages real programs word by word. Whatever comes out is refused cleanly, or gets one answer from both engines.

use std::sync::LazyLock;
use std::time::Duration;

use prex::{Engine, ErrorKind, Model, Options};
use proptest::prelude::*;

use crate::engines::seeded;

/// Each program that needs no other file, cut into words and single signs.
static PROGRAMS: LazyLock<Vec<Vec<String>>> = LazyLock::new(|| {
    let folders = ["tests/cases", "programs/classics", "programs/tutorial", "programs/protocols"];
    let entries = folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap());
    let mut texts: Vec<_> = entries.filter_map(|entry| std::fs::read_to_string(entry.unwrap().path()).ok()).collect();
    texts.retain(|text| text.contains("query ") && !text.contains("\nuse "));
    texts.sort();
    texts.iter().map(|text| words(text)).collect()
});

fn words(text: &str) -> Vec<String> {
    let code: Vec<char> =
        text.lines().flat_map(|line| line.split("//").next().unwrap().chars().chain(['\n'])).collect();
    let in_word = |letter: &char| letter.is_alphanumeric() || *letter == '_';
    let together = |one: &char, next: &char| next.is_whitespace() || (in_word(one) && in_word(next));
    code.chunk_by(together).map(String::from_iter).collect()
}

fn damaged(seed: u64) -> String {
    let random = &mut fastrand::Rng::with_seed(seed);
    let mut words = random.choice(PROGRAMS.iter()).unwrap().clone();
    for _ in 0..random.usize(1..=2) {
        let at = random.usize(..words.len());
        let sort = |word: &String| {
            word.chars().next().map(|first| (first.is_numeric(), first.is_lowercase(), "+-*/%^<>".contains(first)))
        };
        let alike: Vec<_> = words.iter().filter(|word| sort(word) == sort(&words[at])).cloned().collect();
        let stranger = random.choice(random.clone().choice(PROGRAMS.iter()).unwrap()).unwrap().clone();
        match random.u8(..8) {
            0 => _ = words.remove(at),
            1 => words.insert(at, stranger),
            2 => words[at] = stranger,
            _ => words[at] = random.choice(alike).unwrap(),
        }
    }
    words.concat()
}

/// Each answer, as `Some(None)` for a mistake and `None` for a limit.
fn answers(text: &str, engine: Engine) -> Vec<Option<Option<String>>> {
    let mut options = Options::default();
    (options.engine, options.limits.states, options.limits.timeout) = (engine, 2000, Some(Duration::from_millis(50)));
    let refusal = |error: prex::Error| {
        assert!(error.to_string().starts_with("error: "), "{error}");
        (error.kind() == ErrorKind::Mistake).then_some(None)
    };
    match Model::from_text(text, &options) {
        Ok(mut model) => model
            .run()
            .map(|(_, answer)| answer.map_or_else(refusal, |answer| Some(Some(answer.value.to_string()))))
            .collect(),
        Err(error) => vec![refusal(error)],
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_damaged_program_is_refused_or_answered_alike(seed: u64) {
        let text = damaged(seed);
        for (fast, reference) in answers(&text, Engine::Fast).into_iter().zip(answers(&text, Engine::Reference)) {
            prop_assert!(fast.is_none() || reference.is_none() || fast == reference, "{fast:?} against {reference:?} in\n{text}");
        }
    }
}
