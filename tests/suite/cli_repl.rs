//! `prex repl`, fed from a pipe.

use insta::assert_snapshot;

use crate::cli_run::{DICE, ENDLESS};
use crate::support::Folder;

#[test]
fn definitions_build_on_each_other_and_can_be_replaced() {
    let input = r#"let n = 2
fn coin() {
  x <- sample uniform(0..n);
  assert x > 0, "zero"
}
wp_error(coin())
let n = 4
query lost = wp_error(coin())
check lost == 1/4
:type coin
coin()
let x = 3; x +
  n
:forget lost
:list
"#;
    assert_snapshot!(Folder::with(&[]).prex_with_input(&["repl"], input));
}

#[test]
fn an_error_or_a_timeout_loses_no_definition() {
    let input = format!(
        "{ENDLESS}let n = 2\nlet m = n + 1\nlet n = true\nlet = \n\n\nspin(99)\n:oops\n:load absent\n:forget n\nlet n = n + 1\nm\n[m,"
    );
    let outcome = Folder::with(&[]).prex_with_input(&["repl", "--timeout", "1"], &input);
    assert!(outcome.expect(2).ends_with("\n= 3"), "{outcome}");
    assert_eq!(outcome.stderr.matches("error: ").count(), 8, "{outcome}");
}

#[test]
fn a_file_can_be_changed_from_the_prompt_and_saved() {
    let folder = Folder::with(&[("dice.prex", &format!("{DICE}private let secret = 7"))]);
    let input = "secret\n:set sides=2\nvoid\nparam sides = 1\nfield 7\nfield_size()\n:save new.prex\n:save dice.prex\n";
    let outcome = folder.prex_with_input(&["repl", "dice.prex", "--field", "5"], input);
    outcome.expect_error(2, "cannot write `dice.prex`");
    let values: Vec<_> = outcome.stdout.lines().filter(|line| line.starts_with('=')).collect();
    assert_eq!(values, ["= 7", "= 1/2 = 0.5", "= 7"]);
    assert_eq!(folder.prex(&["eval", "new.prex", "(void, field_size())"]).expect(0), "(1, 7)");
}

#[test]
fn it_explains_and_finds_witnesses() {
    let input = ":load dice.prex\n:explain wp_error(roll())\n:witness void\n:run\n";
    let outcome = Folder::with(&[("dice.prex", DICE)]).prex_with_input(&["repl"], input);
    assert!(
        ["wp_sample", "A run of", ":witness void == 0"].iter().all(|text| outcome.expect(1).contains(text)),
        "{outcome}"
    );
}

#[test]
fn it_takes_a_point_and_advises_on_slips() {
    let input = ":explain |q| prob(sample bernoulli(q), |b| b) --at q=1/3\nexit\ny = 3\nexplain y\n";
    let outcome = Folder::with(&[]).prex_with_input(&["repl"], input);
    assert!(outcome.stdout.contains("it is `1/3`"), "{outcome}");
    ["`:quit`", "`let y = …`", "`:explain`"].into_iter().for_each(|advice| outcome.expect_error(2, advice));
}

#[test]
fn a_definition_replaces_only_what_it_should() {
    let folder = Folder::with(&[("main.prex", "let a = 1 ;\nlet b = a + 1")]);
    let input = "let a = 2\nlet a = b\nstruct P { x: Num }\nfn P(x) { P { x } }\nfield 5\n:forget field\nP(b).x\n";
    let outcome = folder.prex_with_input(&["repl", "main.prex"], input);
    assert!(outcome.expect(2).ends_with("= 3") && outcome.stderr.matches("error: ").count() == 1, "{outcome}");
    outcome.expect_error(2, "needs itself");
}
