//! The library, as another crate sees it.

use std::sync::atomic::Ordering;

use prex::{Datum, Error, ErrorKind, ItemKind, Model, Options};

use crate::support::{Folder, eval, eval_with};

#[test]
fn options_replace_the_field_and_params() {
    let options = Options::default().field(7_u32).set("n", "1").set("n", "3");
    assert_eq!(eval_with("field 5 param n = 2", "field_size() * n", &options), "21");
}

#[test]
fn a_run_goes_on_after_an_error() {
    let text = "/// How many.\nparam n = 0\nquery bad = 1 / n\ncheck n + 1 == 2";
    let mut model = Model::from_text(text, &Options::default()).unwrap();
    assert_eq!((model.items()[0].kind, model.items()[0].doc.as_str()), (ItemKind::Param, "How many."));
    let [(_, Err(error)), (check, Ok(answer))] = &model.run().collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!((error.kind(), error.location().unwrap().line), (ErrorKind::Mistake, 3));
    assert_eq!((check.name.as_str(), &answer.value), ("n + 1 == 2", &Datum::Bool(false)));
    let (left, right) = answer.sides.as_ref().unwrap();
    assert_eq!(format!("{left} {right}"), "1 2");
}

#[test]
fn a_path_finds_the_files_beside_it() {
    let folder = Folder::with(&[("in/main.prex", "use other"), ("in/other.prex", "let n = 4")]);
    let model = Model::from_path(folder.path("in/main.prex"), &Options::default()).unwrap();
    assert_eq!(model.eval("n").unwrap().value.to_string(), "4");
}

#[test]
fn a_monitor_stops_the_work() {
    let options = Options::default();
    let model = Model::from_text("", &options).unwrap();
    options.monitor.stop.store(true, Ordering::Relaxed);
    assert_eq!(model.eval("sum([x * x for x in 0..1000000])").unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn errors_can_cross_threads_and_have_colour_only_when_asked() {
    let error: Error = Model::from_text("let", &Options::default()).unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(!format!("{boxed}").contains('\x1b') && format!("{boxed:#}").contains('\x1b'));
}

#[test]
fn a_mistake_shows_its_calls_and_draws() {
    let source = "fn inverse(x) { 1 / x }\nfn roll() {\n  x <- sample uniform(0..3);\n  return inverse(x - 2)\n}";
    insta::assert_snapshot!(eval(source, "expect(roll(), |x| x)"));
}

#[test]
fn a_mistake_in_the_prelude_points_at_the_users_call() {
    let error =
        Model::from_text("\nlet x = last([n for n in 0..0])", &Options::default()).unwrap().eval("x").unwrap_err();
    assert_eq!(error.location().unwrap().to_string(), "<text>:2");
}

#[test]
fn a_long_trace_is_cut_short() {
    let source = "fn even(n) { if n == 0 { 1 / n } else { odd(n - 1) } }\nfn odd(n) { even(n - 1) }";
    let message = eval(source, "even(1000)");
    assert!(message.lines().count() < 30 && message.contains(" more "), "{message}");
}
