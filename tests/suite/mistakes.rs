//! Programs that must be refused, filed by phase. The snapshots show each beside its messages.

use prex::{ErrorKind, Model, Options};

fn refusal(source: &str, options: &Options) -> String {
    let error = Model::from_text(source, options).err().unwrap_or_else(|| panic!("this was accepted:\n{source}"));
    assert_eq!(error.kind(), ErrorKind::Mistake, "{error}");
    error.to_string()
}

/// The messages for each of the programs between `---` lines.
fn messages(programs: &str) -> String {
    let describe = |source| format!("{source}\n\n{}", refusal(source, &Options::default()));
    programs.trim_end().split("\n---\n").map(describe).collect::<Vec<_>>().join("\n\n========\n\n")
}

#[test]
fn syntax() {
    insta::assert_snapshot!(messages(include_str!("mistakes/syntax.txt")));
}

#[test]
fn names() {
    insta::assert_snapshot!(messages(include_str!("mistakes/names.txt")));
}

#[test]
fn types() {
    insta::assert_snapshot!(messages(include_str!("mistakes/types.txt")));
}

#[test]
fn settings() {
    let source = "param rounds = 2\nparam bias = 1/2\nlet fixed = 3";
    let settings =
        [("round", "3"), ("other", "3"), ("fixed", "4"), ("rounds", "true"), ("rounds", "of_nat(1)"), ("bias", "1/")];
    let messages = settings.map(|(name, value)| refusal(source, &Options::default().set(name, value)));
    insta::assert_snapshot!(messages.join("\n\n"));
}
