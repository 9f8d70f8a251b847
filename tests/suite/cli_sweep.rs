//! `prex sweep`.

use insta::assert_snapshot;
use serde_json::json;

use crate::cli_run::ENDLESS;
use crate::support::{Folder, Outcome, prex};

const ROOTS: &str = "param rounds = 1
fn lucky() { for _ in 0..rounds { x <- sample uniform_field(); assert x * x == 1 } }
query exact = 1 - wp_error(lucky())
query bound = (2 / field_size()) ^ rounds";

fn sweep(source: &str, words: &str) -> Outcome {
    prex(source, &["sweep", "main.prex"].into_iter().chain(words.split(' ')).collect::<Vec<_>>())
}

#[test]
fn a_grid_of_params_and_primes() {
    assert_snapshot!(sweep(ROOTS, "--over rounds=1..3,5 --over field=2..=5"));
}

#[test]
fn values_are_ranges_lists_or_any_expressions() {
    let source = "param n = 1 param f = |a, b| a + b param pair = (0, \"\")";
    let values = |expression, over| {
        let document = prex(source, &["sweep", "main.prex", expression, "--over", over, "--json"]).json(0);
        document["points"]
            .as_array()
            .unwrap()
            .iter()
            .map(|point| point["results"][0]["value"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(values("n^2", "n=[-k/2 for k in 1..3]"), ["1/4", "1"]);
    assert_eq!(values("n", "n=max(1, 2), 0.5, 7..9"), ["2", "1/2", "7", "8"]);
    assert_eq!(values("f(2, 3)", "f=min, |a, b| a * b"), ["2", "6"]);
    assert_eq!(values("pair.1", r#"pair=(1, ",)"), (2, "..")"#), [",)", ".."]);
    assert_eq!(values("field_size()", "field=babybear,2^5-1"), ["2013265921", "31"]);
}

#[test]
fn a_point_that_fails_is_reported_and_the_rest_go_on() {
    assert_snapshot!(sweep("param n = 1", "1/n n --over n=-1..=1"));
    let document = sweep("param n = 1", "1/n --over n=0,2 --json").json(2);
    assert_eq!(document["points"][0]["results"][0]["errors"][0]["kind"], "mistake");
    assert_eq!(document["points"][1], json!({ "at": { "n": "2" }, "results": [{ "value": "1/2", "decimal": "0.5" }] }));
}

#[test]
fn a_slow_point_loses_no_other() {
    for limit in ["--point-timeout 1 --threads 1", "--timeout 1 --threads 2"] {
        let outcome = sweep(&format!("{ENDLESS} param n = 1"), &format!("spin(n) --over n=99,3 --format csv {limit}"));
        assert!(outcome.expect(3).ends_with("\n3,7,7,2.81,"), "{outcome}");
    }
}

#[test]
fn mistakes_in_the_call_come_before_any_work() {
    sweep(ROOTS, "--over round=1,2").expect_error(2, "did you mean `rounds`?");
    sweep(ROOTS, "--over rounds=2..1").expect_error(2, "has no values");
    sweep(ROOTS, "--over field=24..28").expect_error(2, "has no primes");
    sweep(ROOTS, "--over rounds=1 --over rounds=2").expect_error(2, "given twice");
    sweep(ROOTS, "--over rounds=0..40 --over field=2..99 --max-length 100").expect_error(3, "too many points");
    sweep("param n = 1", "--over n=1").expect_error(2, "nothing to evaluate");
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let with = |threads| sweep(ROOTS, &format!("--over rounds=0..4 --over field=3,4,7 --json --threads {threads}"));
    assert_eq!(with(1), with(5));
}

#[test]
fn a_table_in_a_file_has_no_colour() {
    let folder = Folder::with(&[("main.prex", "param n = 1")]);
    let arguments = ["sweep", "main.prex", "n", "--over", "n=1,2"];
    folder.prex(&[&arguments[..], &["-o", "table.txt"]].concat()).expect(0);
    assert_eq!(folder.read("table.txt"), folder.prex(&arguments).stdout);
}

#[test]
fn csv_keeps_fractions_and_text_as_they_are() {
    let source = r#"param n = 1 query text = if n == 1 { "=1+1" } else { error("@x, y") }"#;
    assert_snapshot!(sweep(source, "1/5^n text --over n=1,1000/500 --format csv").expect(2));
}

#[test]
fn the_plot_has_room_for_zero_and_for_tiny_values() {
    let folder = Folder::with(&[("main.prex", "param n = 1")]);
    let expressions = ["n / 2^(1000 * n)", r#"len(["<b>&"])"#];
    folder
        .prex(&[&["sweep", "main.prex", "--over", "n=0..=5", "--plot", "plot.svg"], &expressions[..]].concat())
        .expect(0);
    let plot = folder.read("plot.svg");
    assert!(["2⁻⁴⁰⁰⁰", "\n0\n", "&lt;b&gt;&amp;"].iter().all(|text| plot.contains(text)), "{plot}");
    assert!(!plot.contains("<b>") && !plot.contains("NaN"));
}

#[test]
fn any_numbers_can_be_plotted() {
    for expression in ["0", "1", "n-2", "10^400*n", "0-10^400*n", "1+n/10^30", "n/10^308"] {
        for options in ["n=1", "n=1,2,3 --scale linear", "n=1,10^500,0"] {
            let outcome = sweep("param n = 1", &format!("{expression} --format svg --over {options}"));
            assert!(outcome.expect(0).starts_with("<svg") && !outcome.stdout.contains("NaN"), "{expression} {options}");
        }
    }
    sweep("param n = 1", "n==1 --over n=1,2 --format svg").expect_error(2, "nothing to plot");
}

#[test]
fn an_incomplete_sweep_goes_beside_an_earlier_file() {
    let source = format!("{ENDLESS} param n = 1");
    let folder = Folder::with(&[("main.prex", &source), ("out.csv", "complete"), ("plot.svg", "drawn")]);
    let sweep = |words: &str| {
        let words = format!("sweep main.prex -o out.csv --threads 1 {words}");
        folder.prex(&words.split(' ').collect::<Vec<_>>())
    };
    sweep("spin(n) --over n=3,99 --timeout 1 --plot plot.svg").expect_error(3, "out.partial.csv");
    assert!(folder.read("out.partial.csv").contains("\n3,7,") && folder.read("plot.partial.svg").starts_with("<svg"));
    // Here the last point has one of its two values.
    sweep("n spin(n) --over n=99 --timeout 1").expect_error(3, "out.partial-2.csv");
    sweep("1/(n-n) --over n=1,2").expect_error(2, "out.partial-3.csv");
    assert_eq!([folder.read("out.csv"), folder.read("plot.svg")], ["complete", "drawn"]);
    sweep("1/n --over n=0,1").expect(2);
    assert!(folder.read("out.csv").contains("\n1,1,"));
}
